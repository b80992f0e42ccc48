// Signs and verifies links, which allow watching, and tokens, which allow
// administration. Both have the form v1.KIND.NAME.EXPIRES.SIGNATURE.
#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "absl/time/time.h"

namespace segue::security {

struct SignedToken {
  enum class Kind {
    kClip,
    kStory,
    kMonitor,
    kOperator,
    // May add, replace and remove clips and stories.
    kUpload,
  };

  bool is_link() const { return kind == Kind::kClip || kind == Kind::kStory; }
  // Unauthenticated, with the date, once it has expired.
  absl::Status CheckExpiry(absl::Time now) const;

  Kind kind = Kind::kClip;
  // The name of a link's clip or story. Empty for a token.
  std::string name;
  // In whole seconds.
  absl::Time expires;
};

// The first key of a list signs, and any of them verifies. Links have keys of
// their own, so that a site that signs links cannot make tokens. So have upload
// tokens, and no network node holds those.
struct SigningKeys {
  std::vector<std::string> links;
  std::vector<std::string> tokens;
  std::vector<std::string> uploads;
};

// Parses one key a line, each at least 32 characters. Errors never quote keys.
absl::StatusOr<std::vector<std::string>> ParseKeys(absl::string_view text);

// `keys` must hold a key for the token's kind.
std::string Sign(const SignedToken& token, const SigningKeys& keys);

// Unauthenticated, with the cause but none of the text, unless it is well
// formed, signed by one of the keys and not expired.
absl::StatusOr<SignedToken> VerifySignedToken(absl::string_view text,
                                              const SigningKeys& keys,
                                              absl::Time now);

}  // namespace segue::security
