#include "common/security/signed_token.h"

#include <openssl/crypto.h>
#include <openssl/hmac.h>
#include <openssl/sha.h>

#include <algorithm>
#include <array>
#include <optional>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "common/runtime/status.h"
#include "common/security/certificate.h"

namespace segue::security {
namespace {

constexpr absl::string_view kVersion = "v1";
// In the order of SignedToken::Kind.
constexpr std::array<absl::string_view, 5> kKinds = {"clip", "story", "monitor",
                                                     "operator", "upload"};
// Enough for the longest name.
constexpr size_t kMaxTokenBytes = 512;
// A time in milliseconds, given by mistake, would never expire.
constexpr size_t kMaxExpiryDigits = 10;
constexpr size_t kMinKeyBytes = 32;
constexpr size_t kMaxKeys = 8;

std::string Signature(absl::string_view text, const std::string& key) {
  std::string digest(SHA256_DIGEST_LENGTH, '\0');
  SEGUE_CHECK(HMAC(EVP_sha256(), key.data(), static_cast<int>(key.size()),
                   reinterpret_cast<const unsigned char*>(text.data()),
                   text.size(), reinterpret_cast<unsigned char*>(digest.data()),
                   nullptr) != nullptr);
  return absl::BytesToHexString(digest);
}

bool EqualInConstantTime(absl::string_view a, absl::string_view b) {
  return a.size() == b.size() &&
         CRYPTO_memcmp(a.data(), b.data(), a.size()) == 0;
}

const std::vector<std::string>& KeysFor(const SignedToken& token,
                                        const SigningKeys& keys) {
  if (token.kind == SignedToken::Kind::kUpload) return keys.uploads;
  return token.is_link() ? keys.links : keys.tokens;
}

const char* KeyFileFor(const SignedToken& token) {
  if (token.kind == SignedToken::Kind::kUpload) return "upload.key";
  return token.is_link() ? "link.key" : "token.key";
}

const char* Noun(const SignedToken& token) {
  return token.is_link() ? "the link" : "the token";
}

// Parses the text before the signature.
std::optional<SignedToken> ParseClaim(absl::string_view text) {
  if (text.size() > kMaxTokenBytes) return std::nullopt;
  const std::vector<absl::string_view> parts = absl::StrSplit(text, '.');
  if (parts.size() != 4 || parts[0] != kVersion) return std::nullopt;
  const auto* kind = std::find(kKinds.begin(), kKinds.end(), parts[1]);
  SignedToken token;
  uint64_t seconds = 0;
  if (kind == kKinds.end() ||
      !absl::WebSafeBase64Unescape(parts[2], &token.name) ||
      parts[3].size() > kMaxExpiryDigits ||
      !absl::SimpleAtoi(parts[3], &seconds)) {
    return std::nullopt;
  }
  token.kind = static_cast<SignedToken::Kind>(kind - kKinds.begin());
  token.expires = absl::FromUnixSeconds(static_cast<int64_t>(seconds));
  return token;
}

}  // namespace

absl::Status SignedToken::CheckExpiry(absl::Time now) const {
  if (now < expires) return absl::OkStatus();
  return absl::UnauthenticatedError(
      absl::StrCat(Noun(*this), " expired on ", FormatUtc(expires)));
}

absl::StatusOr<std::vector<std::string>> ParseKeys(absl::string_view text) {
  std::vector<std::string> keys;
  for (const absl::string_view line :
       absl::StrSplit(text, '\n', absl::SkipWhitespace())) {
    if (keys.emplace_back(absl::StripAsciiWhitespace(line)).size() <
        kMinKeyBytes) {
      return absl::InvalidArgumentError(
          absl::StrCat("key ", keys.size(), " is shorter than ", kMinKeyBytes,
                       " characters"));
    }
  }
  if (keys.empty() || keys.size() > kMaxKeys) {
    return absl::InvalidArgumentError(
        absl::StrCat("it must hold 1 to ", kMaxKeys, " keys, one a line"));
  }
  return keys;
}

std::string Sign(const SignedToken& token, const SigningKeys& keys) {
  SEGUE_CHECK(!KeysFor(token, keys).empty());
  const std::string claim =
      absl::StrCat(kVersion, ".", kKinds[static_cast<size_t>(token.kind)], ".",
                   absl::WebSafeBase64Escape(token.name), ".",
                   absl::ToUnixSeconds(token.expires));
  return absl::StrCat(claim, ".", Signature(claim, KeysFor(token, keys)[0]));
}

absl::StatusOr<SignedToken> VerifySignedToken(absl::string_view text,
                                              const SigningKeys& keys,
                                              absl::Time now) {
  const size_t dot = text.rfind('.');
  const absl::string_view claim = text.substr(0, dot);
  const std::optional<SignedToken> token = ParseClaim(claim);
  if (!token.has_value()) {
    return absl::UnauthenticatedError(
        "the link or token is malformed; its form is "
        "v1.KIND.NAME.EXPIRES.SIGNATURE, with EXPIRES in seconds");
  }
  if (token->kind == SignedToken::Kind::kUpload && keys.uploads.empty()) {
    return absl::UnauthenticatedError(
        "an upload token is good only for changing the library");
  }
  if (std::ranges::none_of(KeysFor(*token, keys), [&](const std::string& key) {
        return EqualInConstantTime(Signature(claim, key), text.substr(dot + 1));
      })) {
    return absl::UnauthenticatedError(absl::StrCat(
        Noun(*token),
        " has been altered, or was not signed with this cluster's ",
        KeyFileFor(*token)));
  }
  RETURN_IF_ERROR(token->CheckExpiry(now));
  return *token;
}

}  // namespace segue::security
