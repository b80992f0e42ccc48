// A Channel's connection to one address. It checks the server's certificate,
// and connects afresh when credentials change or the address stays unreachable.
#pragma once

#include <grpcpp/channel.h>

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <utility>

#include "absl/status/status.h"
#include "absl/synchronization/mutex.h"
#include "absl/time/time.h"
#include "common/rpc/handshake_faults.h"
#include "common/runtime/event_loop.h"
#include "common/security/authorizer.h"

namespace segue::rpc {

// Checks the certificates that one server presents. Safe on any thread.
class ServerIdentity {
 public:
  ServerIdentity(const security::Authorizer& authorizer, std::string address,
                 security::Roles role)
      : authorizer_(authorizer), address_(std::move(address)), role_(role) {}

  // Requires the certificate to name the host, have the role and not be
  // revoked.
  absl::Status Accept(const security::Certificate& certificate);
  // Fails if the certificate that was last accepted has since been revoked.
  absl::Status CheckNotRevoked() const;

  const security::Authorizer& authorizer() const { return authorizer_; }

 private:
  const security::Authorizer& authorizer_;
  const std::string address_;
  const security::Roles role_;
  mutable absl::Mutex mutex_;
  std::optional<security::Certificate> accepted_ ABSL_GUARDED_BY(mutex_);
};

// Use it on one loop.
class Peer {
 public:
  struct Link {
    std::shared_ptr<grpc::Channel> channel;
    // Null in plain text, and for a server that is not Segue's.
    std::shared_ptr<ServerIdentity> server;
  };

  // Without a `caller`, it presents the current credentials of
  // security::ProcessAuthorizer(). An `external` server is not Segue's.
  Peer(EventLoop::Mailbox mailbox, std::string address,
       std::optional<security::Caller> caller, bool external);

  const std::string& address() const { return address_; }
  // Returns the link for a call to the RPC with this path.
  Link LinkFor(const std::string& path);
  // Call LinkFor() first.
  HandshakeFaults& faults() const { return *faults_; }

 private:
  struct Links {
    Link in_use;
    // Connects in the background while `in_use` is failing.
    Link spare;
    // When to make the next spare.
    absl::Time retry_at;
  };

  security::Caller CurrentCaller() const;
  Link Connect(security::Roles role) const;
  void ReplaceIfFailing(Links& links, security::Roles role) const;

  const EventLoop::Mailbox mailbox_;
  const std::string address_;
  const std::optional<security::Caller> caller_;
  const bool external_;
  const security::Authorizer& authorizer_ = security::ProcessAuthorizer();
  // The authorizer's generation when the two members below were made.
  std::optional<uint64_t> generation_;
  std::shared_ptr<HandshakeFaults> faults_;
  // By the role that the server must have.
  std::map<security::Roles, Links> links_;
};

}  // namespace segue::rpc
