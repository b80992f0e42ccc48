// Loads a machine's or an operator's credentials folder, from `segue certs`.
#pragma once

#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "common/security/caller.h"
#include "common/security/certificate.h"
#include "common/security/revocation.h"
#include "common/security/signed_token.h"

namespace segue::security {

inline constexpr char kAuthorityFile[] = "ca.pem";
inline constexpr char kCertificateFile[] = "cert.pem";
inline constexpr char kKeyFile[] = "key.pem";
inline constexpr char kLinkKeyFile[] = "link.key";
inline constexpr char kRevocationFile[] = "revoked.txt";
inline constexpr char kTokenKeyFile[] = "token.key";
inline constexpr char kUploadKeyFile[] = "upload.key";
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
  // A certificate from a public authority, to present to viewers.
  std::optional<KeyPair> for_viewers;
  // Each list is empty if its file is absent.
  SigningKeys keys;
  // Those in the folder. Authorizer::revocations() has all that are known.
  RevocationList revocations;
};

// Loads only the folder's link.key, token.key and upload.key.
absl::StatusOr<SigningKeys> LoadSigningKeys(const std::string& folder);

}  // namespace segue::security
