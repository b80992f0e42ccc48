// The standard gRPC health service. It knows the server as a whole, which has
// the empty name, and no single service.
#pragma once

#include <memory>

#include "common/rpc/stream.h"

namespace segue::rpc {

inline constexpr char kHealthService[] = "grpc.health.v1.Health";

void CheckHealth(const std::shared_ptr<RawCall>& call);
void WatchHealth(const std::shared_ptr<RawCall>& call);

}  // namespace segue::rpc
