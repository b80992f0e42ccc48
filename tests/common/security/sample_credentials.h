// Credentials of every kind for tests, good and bad.
#pragma once

#include <string>

#include "absl/time/time.h"
#include "common/security/credentials.h"

namespace segue::security {

// A new, empty folder, removed when the program ends.
std::string SampleFolder();

// A new folder of credentials for `host`, from the authority in that folder,
// which is made if need be. A negative `life` has ended already.
std::string Issue(const std::string& authority, Roles roles,
                  absl::Duration life = absl::Hours(24 * 365),
                  const std::string& host = "127.0.0.1");

// Shows the folder's certificate, good or not, and trusts that authority.
Caller CallerWith(const std::string& folder, const std::string& authority);

}  // namespace segue::security
