// Revocations: statements, signed by a cluster's authority, that certificates
// are no longer valid. Anyone may pass one on, since nobody else can make one.
//
// They are not X.509 revocation lists, which hold only serial numbers. The
// number of a lost certificate is often unknown, while its holder's name is
// not.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "absl/time/time.h"
#include "common/security/certificate.h"

namespace segue::security {

struct Revocation {
  enum class Kind {
    // The one certificate whose Certificate::serial is `subject`.
    kSerial,
    // Every certificate whose Certificate::name is `subject`, and whose
    // validity begins before `time`.
    kName,
  };

  Kind kind = Kind::kSerial;
  std::string subject;
  // When it was made, in whole seconds.
  absl::Time time;
};

// Returns one line of text: v1.KIND.SUBJECT.TIME.SIGNATURE.
std::string Sign(const Revocation& revocation, const KeyPair& authority);

// A set of revocations. It only grows, so two lists merge in any order.
class RevocationList {
 public:
  static constexpr size_t kMaxSize = 1024;

  // Adds a line from Sign(), unless it is known. PermissionDenied if no
  // authority in `authority_pem` signed it.
  absl::Status Add(absl::string_view line, absl::string_view authority_pem);
  // Adds the lines of a file from Text(), if it exists. It passes over those of
  // other authorities, which remain after a cluster has changed its authority.
  absl::Status AddFile(const std::string& path,
                       absl::string_view authority_pem);

  // Unauthenticated, with the date, if the certificate has been revoked.
  absl::Status Check(const Certificate& certificate) const;
  // A certificate with this name is revoked if it begins before the result.
  absl::Time RevokedBefore(const std::string& name) const;

  std::vector<Revocation> All() const;
  std::vector<std::string> Lines() const;
  std::string Text() const;
  // The same for lists with the same revocations, and 0 for an empty one.
  uint32_t checksum() const { return checksum_; }

 private:
  struct Entry {
    Revocation revocation;
    std::string line;
  };

  // By the text that was signed.
  std::map<std::string, Entry, std::less<>> entries_;
  // The time of the latest revocation of each.
  std::map<std::string, absl::Time> serials_;
  std::map<std::string, absl::Time> names_;
  uint32_t checksum_ = 0;
};

}  // namespace segue::security
