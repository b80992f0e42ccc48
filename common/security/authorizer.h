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

// What a request came with. Any of it may be empty.
struct RequestCredentials {
  // The caller has proved, in the handshake, that it holds this one's key.
  absl::string_view certificate_pem;
  // The value of the Authorization header: "Bearer " and a link or token.
  absl::string_view authorization;
  // From a URL or a message. Tokens are refused here, since URLs get logged.
  std::vector<std::string> links;
};

// Refusals are Unauthenticated for a missing, wrong or expired credential, and
// PermissionDenied for a good one that does not reach far enough. Without
// credentials of its own, a guard admits everybody. Safe on any thread.
class Authorizer {
 public:
  struct Options {
    std::shared_ptr<const Credentials> credentials;
    // Lets a server without credentials listen beyond loopback.
    bool insecure = false;
    // Viewers need a link. Only with credentials.
    bool signed_links = false;
  };

  explicit Authorizer(Options options);
  ~Authorizer();

  // Null unless the server is secured.
  const Credentials* credentials() const { return options_.credentials.get(); }
  bool signed_links() const { return options_.signed_links; }

  absl::Status CheckMayListen(const ListenAddress& address) const;

  // For a certificate with one of the roles. Says how long that will hold.
  absl::StatusOr<absl::Time> AuthorizeRoles(const RequestCredentials& presented,
                                            Roles roles) const;
  // For an operator's token or, if `least` is kMonitor, also a monitor's.
  absl::Status AuthorizeToken(const RequestCredentials& presented,
                              SignedToken::Kind least) const;
  // For links, or an operator's token or certificate.
  absl::StatusOr<AccessScope> AuthorizeViewer(
      const RequestCredentials& presented) const;

 private:
  class CertificateCache;

  absl::StatusOr<SignedToken> VerifyBearer(
      const RequestCredentials& presented) const;

  const Options options_;
  const std::unique_ptr<CertificateCache> certificates_;
};

// The guard of this process's servers. Its credentials are also what the
// process's channels show. It has none until it is set, which is done before
// any server or channel is made; an earlier guard stays valid.
const Authorizer& ProcessAuthorizer();
void SetProcessAuthorizer(Authorizer::Options options);

}  // namespace segue::security
