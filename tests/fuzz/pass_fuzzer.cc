// Signed links, tokens and files of keys.

#include <openssl/hmac.h>
#include <openssl/sha.h>

#include <string>

#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "common/runtime/status.h"
#include "common/security/signed_token.h"
#include "tests/fuzz/fuzz_target.h"

namespace segue {

void Fuzz(absl::string_view input) {
  using security::SignedToken;
  const std::string key(32, 'k');
  const security::SigningKeys keys{{key}, {key}};
  const absl::Time now = absl::FromUnixSeconds(1'800'000'000);
  const security::SigningKeys none;
  SEGUE_CHECK(!VerifySignedToken(input, none, now).ok());

  // As a site's backend would sign it, whatever it says.
  unsigned char digest[SHA256_DIGEST_LENGTH];
  HMAC(EVP_sha256(), key.data(), static_cast<int>(key.size()),
       reinterpret_cast<const unsigned char*>(input.data()), input.size(),
       digest, nullptr);
  std::string text =
      absl::StrCat(input, ".",
                   absl::BytesToHexString(
                       {reinterpret_cast<char*>(digest), sizeof(digest)}));
  if (const absl::StatusOr<SignedToken> pass =
          VerifySignedToken(text, keys, now);
      pass.ok()) {
    SEGUE_CHECK(pass->expires > now);
    const absl::StatusOr<SignedToken> again =
        VerifySignedToken(Sign(*pass, keys), keys, now);
    SEGUE_CHECK(again.ok() && again->kind == pass->kind &&
                again->name == pass->name && again->expires == pass->expires);
  }
  text[input.size() * 31 % text.size()] ^= 1;
  SEGUE_CHECK(!VerifySignedToken(text, keys, now).ok());

  if (const auto parsed = security::ParseKeys(input); parsed.ok()) {
    const security::SigningKeys own{*parsed};
    const SignedToken pass{SignedToken::Kind::kClip, "a",
                           now + absl::Seconds(1)};
    SEGUE_CHECK(VerifySignedToken(Sign(pass, own), own, now).ok());
  }
}

}  // namespace segue
