// A cluster's certificate authority: a folder that is kept off its machines.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "common/security/certificate.h"

namespace segue::security {

class CertificateAuthority {
 public:
  // Makes one if the folder is absent or empty.
  static absl::StatusOr<CertificateAuthority> Open(const std::string& folder);

  // Whether Open() made it.
  bool is_new() const { return is_new_; }
  absl::Time expires() const { return own_.certificate.expires; }

  // Fills a folder of credentials for a new key and a certificate that says
  // `subject`. It replaces earlier ones, unless they are another authority's.
  absl::Status Issue(const Certificate& subject,
                     const std::string& folder) const;

 private:
  CertificateAuthority() = default;

  absl::Status CheckDestination(const std::string& folder) const;

  std::string folder_;
  KeyPair own_;
  bool is_new_ = false;
};

// InvalidArgument unless it is a DNS name or an IP address.
absl::Status CheckHost(const std::string& host);

// Replaces the file with one that only its owner can read.
absl::Status WriteSecret(const std::string& path, absl::string_view text);

}  // namespace segue::security
