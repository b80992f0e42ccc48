// A client's TLS settings: whom it trusts, and which certificate it presents.
#pragma once

#include <string>

#include "absl/status/statusor.h"

namespace segue::security {

// The default is plain text, with no credential.
struct Caller {
  // TLS, from PEM files. Without an `authority` the system's authorities are
  // trusted. `certificate` and `key` come together or not at all. Errors name
  // the file.
  static absl::StatusOr<Caller> FromFiles(const std::string& authority,
                                          const std::string& certificate = "",
                                          const std::string& key = "");

  bool tls = false;
  std::string authority_pem;
  std::string certificate_pem;
  std::string key_pem;
};

}  // namespace segue::security
