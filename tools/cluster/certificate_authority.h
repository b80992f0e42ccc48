// Issues and revokes a cluster's certificates. The authority's keys live in one
// folder, which should be kept off the cluster's machines.
#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "common/security/certificate.h"
#include "common/security/revocation.h"

namespace segue::security {

class CertificateAuthority {
 public:
  // Loads the authority, or creates one if the folder is absent or empty.
  static absl::StatusOr<CertificateAuthority> Open(const std::string& folder);
  // Loads an authority that must exist.
  static absl::StatusOr<CertificateAuthority> Load(const std::string& folder);

  // Whether Open() made it.
  bool is_new() const { return is_new_; }
  absl::Time expires() const { return own_.certificate.expires; }

  // Writes a new key, a certificate for `subject`, its signing keys and the
  // revocations to `folder`. Fails if that holds another authority's
  // credentials.
  absl::Status Issue(const Certificate& subject,
                     const std::string& folder) const;

  // Reads a certificate that this authority has issued, even an expired one.
  absl::StatusOr<Certificate> ReadIssued(const std::string& path) const;

  // Signs a revocation that is dated now. It has no effect until it is recorded
  // or given to a server.
  std::string SignRevocation(Revocation::Kind kind,
                             const std::string& subject) const;
  // Adds signed revocations to the authority's folder.
  absl::Status Record(const std::vector<std::string>& lines);
  const RevocationList& revocations() const { return revocations_; }

 private:
  CertificateAuthority() = default;

  absl::Status CheckDestination(const std::string& folder) const;

  std::string folder_;
  KeyPair own_;
  RevocationList revocations_;
  bool is_new_ = false;
};

// Returns InvalidArgument unless `host` is a DNS name or an IP address.
absl::Status CheckHost(const std::string& host);

// Creates the folder's upload.key unless it has one, and returns its keys. The
// folder is an authority's, or that of an unsecured local cluster. Several
// processes may call it at once.
absl::StatusOr<std::vector<std::string>> EnsureUploadKey(
    const std::string& folder);

// Replaces the file with one that only its owner can read.
absl::Status WriteSecret(const std::string& path, absl::string_view text);

}  // namespace segue::security
