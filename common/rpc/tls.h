// Credentials in gRPC's terms, for channel.cc and server.cc.
#pragma once

#include <memory>

#include "common/security/authorizer.h"

namespace grpc {
class ChannelCredentials;
class ServerBuilder;
class ServerContext;
class ServerCredentials;
}  // namespace grpc

namespace segue::rpc {

std::shared_ptr<grpc::ChannelCredentials> ChannelCredentialsOf(
    const security::Caller& caller);
std::shared_ptr<grpc::ServerCredentials> ServerCredentialsOf(
    const security::Authorizer& authorizer);

// gRPC answers reflection itself, so its callers cannot be authorized.
void RemoveReflection(grpc::ServerBuilder& builder);

// What the caller has presented. The result must not outlive the context.
security::RequestCredentials CredentialsOf(const grpc::ServerContext& context);

}  // namespace segue::rpc
