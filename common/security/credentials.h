// A machine's or an operator's folder of credentials, as `segue certs` makes.
#pragma once

#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "common/security/caller.h"
#include "common/security/certificate.h"
#include "common/security/signed_token.h"

namespace segue::security {

inline constexpr char kAuthorityFile[] = "ca.pem";
inline constexpr char kCertificateFile[] = "cert.pem";
inline constexpr char kKeyFile[] = "key.pem";
inline constexpr char kLinkKeyFile[] = "link.key";
inline constexpr char kTokenKeyFile[] = "token.key";
inline constexpr char kViewerCertificateFile[] = "viewer-cert.pem";
inline constexpr char kViewerKeyFile[] = "viewer-key.pem";

struct Credentials {
  // Refuses, naming the file, what is missing, damaged, mismatched, expired or
  // from another authority, and a secret that every user can read.
  static absl::StatusOr<Credentials> Load(const std::string& folder);

  Caller AsCaller() const;

  std::string folder;
  std::string authority_pem;
  KeyPair own;
  // From a public authority, for viewers.
  std::optional<KeyPair> for_viewers;
  // Either list is empty if its file is absent.
  SigningKeys keys;
};

// The folder's link.key and token.key alone.
absl::StatusOr<SigningKeys> LoadSigningKeys(const std::string& folder);

}  // namespace segue::security
