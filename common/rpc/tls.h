// Credentials in gRPC's terms, for peer.cc and server.cc.
#pragma once

#include <functional>
#include <memory>

#include "absl/status/status.h"
#include "common/security/authorizer.h"

namespace grpc {
class ChannelCredentials;
class ServerBuilder;
class ServerContext;
class ServerCredentials;
}  // namespace grpc

namespace segue::rpc {

// Decides whether to use a server whose certificate the caller's authority has
// issued. It runs during the handshake, on any thread.
using ServerCheck = std::function<absl::Status(const security::Certificate&)>;

// `check` replaces gRPC's check of the host name during the handshake. It may
// be null, and is not used if the caller trusts the system's authorities.
std::shared_ptr<grpc::ChannelCredentials> ChannelCredentialsOf(
    const security::Caller& caller, ServerCheck check);
// Each handshake uses the current credentials of `authorizer`. The result must
// outlive its server.
std::shared_ptr<grpc::ServerCredentials> ServerCredentialsOf(
    const security::Authorizer& authorizer);

// gRPC answers reflection itself, so its callers cannot be authorized.
void RemoveReflection(grpc::ServerBuilder& builder);

// What the caller has presented. The result must not outlive the context.
security::RequestCredentials CredentialsOf(const grpc::ServerContext& context);

}  // namespace segue::rpc
