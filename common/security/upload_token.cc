#include "common/security/upload_token.h"

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/time/clock.h"
#include "common/runtime/status.h"

namespace segue::security {
namespace {

// Empty unless the header has the Bearer scheme.
absl::string_view BearerToken(absl::string_view authorization) {
  constexpr absl::string_view kScheme = "Bearer ";
  if (!absl::StartsWithIgnoreCase(authorization, kScheme)) return {};
  return absl::StripAsciiWhitespace(authorization.substr(kScheme.size()));
}

}  // namespace

absl::Status ScreenUploadToken(absl::string_view authorization,
                               const SigningKeys& keys) {
  const absl::string_view token = BearerToken(authorization);
  if (absl::StartsWith(token, "v1.upload.")) return absl::OkStatus();
  if (VerifySignedToken(token, keys, absl::Now()).ok()) {
    return absl::PermissionDeniedError(
        "this needs an upload token, from `segue token --upload`; no other "
        "token or link changes the library");
  }
  return absl::UnauthenticatedError(
      "this needs an upload token from `segue token --upload`, in the header "
      "Authorization: Bearer TOKEN");
}

absl::Status VerifyUploadToken(absl::string_view authorization,
                               const SigningKeys& keys) {
  RETURN_IF_ERROR(ScreenUploadToken(authorization, keys));
  return VerifySignedToken(BearerToken(authorization), keys, absl::Now())
      .status();
}

}  // namespace segue::security
