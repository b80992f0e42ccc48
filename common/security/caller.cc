#include "common/security/caller.h"

#include "common/runtime/status.h"
#include "common/security/certificate.h"

namespace segue::security {

absl::StatusOr<Caller> Caller::FromFiles(const std::string& authority,
                                         const std::string& certificate,
                                         const std::string& key) {
  if (certificate.empty() != key.empty()) {
    return absl::InvalidArgumentError(
        "give a certificate and its key together");
  }
  Caller caller{.tls = true};
  if (!authority.empty()) {
    ASSIGN_OR_RETURN(caller.authority_pem, ReadCertificates(authority));
  }
  if (!certificate.empty()) {
    ASSIGN_OR_RETURN(const KeyPair pair, ReadKeyPair(certificate, key));
    caller.certificate_pem = pair.certificate_pem;
    caller.key_pem = pair.key_pem;
  }
  return caller;
}

}  // namespace segue::security
