// Checks the token of a request that changes the library. Unlike the others, it
// is required on an unsecured cluster too.
#pragma once

#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "common/security/signed_token.h"

namespace segue::security {

// Requires that the Authorization header claims to hold an upload token, which
// is as much as a network node can tell. A good link or token of another kind
// gives PermissionDenied, and anything else Unauthenticated.
absl::Status ScreenUploadToken(absl::string_view authorization,
                               const SigningKeys& keys);

// As above, and requires that it is signed by one of `keys.uploads` and has not
// expired.
absl::Status VerifyUploadToken(absl::string_view authorization,
                               const SigningKeys& keys);

}  // namespace segue::security
