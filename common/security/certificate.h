// Reading and judging X.509 certificates.
#pragma once

#include <openssl/types.h>

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "absl/time/time.h"
#include "common/security/roles.h"

namespace segue::security {

// What a certificate says.
struct Certificate {
  // Unauthenticated, with the date, outside the time for which it is good.
  absl::Status CheckDates(absl::Time now) const;

  // Safe to print.
  std::string name;
  Roles roles = 0;
  std::vector<std::string> hosts;
  absl::Time begins;
  absl::Time expires;
};

Certificate Describe(X509& certificate);

// The first certificate in `pem`, if an authority in `authority_pem` vouches
// for it now as a TLS client. It then expires no later than that authority.
// Otherwise Unauthenticated, with the cause.
absl::StatusOr<Certificate> Verify(absl::string_view pem,
                                   absl::string_view authority_pem,
                                   absl::Time now);

struct KeyPair {
  // The holder's certificate, and then its chain, if any.
  std::string certificate_pem;
  std::string key_pem;
  Certificate certificate;
};

// These check what they read, and their errors name the file. A pair's key fits
// its certificate, which is in date.
absl::StatusOr<std::string> ReadCertificates(const std::string& path);
absl::StatusOr<KeyPair> ReadKeyPair(const std::string& certificate_path,
                                    const std::string& key_path);

// "2027-01-31 08:00:00 UTC"
std::string FormatUtc(absl::Time time);

}  // namespace segue::security
