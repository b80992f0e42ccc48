// Reads and verifies X.509 certificates.
#pragma once

#include <openssl/types.h>

#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "absl/time/time.h"
#include "common/security/roles.h"

namespace segue::security {

struct Certificate {
  // Returns Unauthenticated, with the date, outside the validity period.
  absl::Status CheckDates(absl::Time now) const;
  // Whether it is for the host of this HOST:PORT.
  bool NamesHostOf(absl::string_view address) const;

  // The common name, or else the first host. Escaped, so it is safe to print.
  std::string name;
  Roles roles = 0;
  std::vector<std::string> hosts;
  absl::Time begins;
  absl::Time expires;
  // The serial number in upper-case hexadecimal, as `openssl x509` prints it.
  std::string serial;
  // Set by Describe().
  std::shared_ptr<X509> parsed;
};

Certificate Describe(X509& certificate);

// Returns the first certificate in `pem` if it is valid now for a TLS client
// and signed by an authority in `authority_pem`; otherwise Unauthenticated. The
// result expires no later than that authority.
absl::StatusOr<Certificate> Verify(absl::string_view pem,
                                   absl::string_view authority_pem,
                                   absl::Time now);

struct KeyPair {
  // The holder's certificate, and then its chain, if any.
  std::string certificate_pem;
  std::string key_pem;
  Certificate certificate;
};

// These validate what they read, and their errors name the file. A pair's key
// must match its certificate, which must be valid now.
absl::StatusOr<std::string> ReadCertificates(const std::string& path);
absl::StatusOr<KeyPair> ReadKeyPair(const std::string& certificate_path,
                                    const std::string& key_path);

// "2027-01-31 08:00:00 UTC"
std::string FormatUtc(absl::Time time);

}  // namespace segue::security
