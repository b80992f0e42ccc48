// Decides who may do what on a server. Every RPC and every route asks it.
#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "absl/synchronization/mutex.h"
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

// Refusals are Unauthenticated for a missing, wrong, expired or revoked
// credential, and PermissionDenied for a valid one that lacks the right.
// Without credentials of its own, an Authorizer allows everything. Safe on any
// thread.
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

  // The current credentials; null unless the server is secured.
  std::shared_ptr<const Credentials> credentials() const;
  // Never null.
  std::shared_ptr<const RevocationList> revocations() const;
  // Rises whenever either of those two changes.
  uint64_t generation() const { return generation_; }
  bool secured() const { return options_.credentials != nullptr; }
  bool signed_links() const { return options_.signed_links; }

  // Replaces a secured server's credentials, and adds their revocations.
  void Renew(std::shared_ptr<const Credentials> credentials);
  // Adds signed revocations, up to the first that is refused.
  absl::Status Revoke(const std::vector<std::string>& lines);
  // Calls `callback` after revocations() has changed, on the thread that
  // changed it, for as long as the result is held. A call that has begun may
  // finish after that, so the callback must own what it uses.
  using Subscription = std::shared_ptr<const std::function<void()>>;
  [[nodiscard]] Subscription OnRevocation(std::function<void()> callback) const;

  absl::Status CheckMayListen(const ListenAddress& address) const;

  // Requires a certificate with one of the roles, and returns it. Returns null
  // if the server is not secured.
  absl::StatusOr<std::shared_ptr<const Certificate>> AuthorizeRoles(
      const RequestCredentials& presented, Roles roles) const;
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

  void Install(std::shared_ptr<const Credentials> credentials,
               RevocationList revocations)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(writer_);

  // Its credentials are those that the server started with.
  const Options options_;
  const std::unique_ptr<CertificateCache> certificates_;
  // Held while signatures are verified, so that readers need not wait for that.
  absl::Mutex writer_ ABSL_ACQUIRED_BEFORE(mutex_);
  mutable absl::Mutex mutex_;
  std::shared_ptr<const Credentials> credentials_ ABSL_GUARDED_BY(mutex_);
  std::shared_ptr<const RevocationList> revocations_ ABSL_GUARDED_BY(mutex_);
  mutable std::vector<Subscription::weak_type> subscribers_
      ABSL_GUARDED_BY(mutex_);
  std::atomic<uint64_t> generation_ = 0;
};

// The Authorizer of this process's servers, whose credentials its channels also
// present. Set it before any server or channel is made; until then it has no
// credentials. References to an earlier one stay valid.
Authorizer& ProcessAuthorizer();
void SetProcessAuthorizer(Authorizer::Options options);

}  // namespace segue::security
