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

// gRPC answers reflection itself, where no guard can stand.
void RemoveReflection(grpc::ServerBuilder& builder);

// It refers to the context.
security::RequestCredentials EvidenceOf(const grpc::ServerContext& context);

}  // namespace segue::rpc
