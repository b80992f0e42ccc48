// Decides who may do what on a server. Every RPC and every route asks it.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "common/runtime/listen_address.h"
#include "common/security/access_scope.h"
#include "common/security/credentials.h"

namespace segue::security {

// The credentials that a request presented. Any of them may be empty.
struct RequestCredentials {
  // The client's certificate, whose key it proved to hold in the TLS handshake.
  absl::string_view certificate_pem;
  // The value of the Authorization header: "Bearer " and a link or token.
  absl::string_view authorization;
  // From a URL or a message. Tokens are refused here, since URLs get logged.
  std::vector<std::string> links;
};

// Refusals are Unauthenticated for a missing, wrong or expired credential, and
// PermissionDenied for a valid one that lacks the right. Without credentials of
// its own, an Authorizer allows everything. Safe on any thread.
class Authorizer {
 public:
  struct Options {
    std::shared_ptr<const Credentials> credentials;
    // Lets a server without credentials listen beyond loopback.
    bool insecure = false;
    // Viewers need a signed link. Requires `credentials`.
    bool signed_links = false;
  };

  explicit Authorizer(Options options);
  ~Authorizer();

  // Null unless the server is secured.
  const Credentials* credentials() const { return options_.credentials.get(); }
  bool signed_links() const { return options_.signed_links; }

  absl::Status CheckMayListen(const ListenAddress& address) const;

  // Requires a certificate with one of the roles, and returns when it expires.
  absl::StatusOr<absl::Time> AuthorizeRoles(const RequestCredentials& presented,
                                            Roles roles) const;
  // Requires an operator's token or, if `least` is kMonitor, a monitor's.
  absl::Status AuthorizeToken(const RequestCredentials& presented,
                              SignedToken::Kind least) const;
  // If signed_links(), requires links, or an operator's token or certificate.
  absl::StatusOr<AccessScope> AuthorizeViewer(
      const RequestCredentials& presented) const;

 private:
  class CertificateCache;

  absl::StatusOr<SignedToken> VerifyBearer(
      const RequestCredentials& presented) const;

  const Options options_;
  const std::unique_ptr<CertificateCache> certificates_;
};

// The Authorizer of this process's servers, whose credentials its channels also
// present. Set it before any server or channel is made; until then it has no
// credentials. References to an earlier one stay valid.
const Authorizer& ProcessAuthorizer();
void SetProcessAuthorizer(Authorizer::Options options);

}  // namespace segue::security
