// Players that use Segue's gRPC stream, through the C++ client library.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "client/viewer.h"
#include "tools/bench/player.h"

namespace segue {

// The viewers are spread over `network_nodes`, which are gRPC addresses. The
// workload's dwell replaces the one in `options`.
std::unique_ptr<PlayerFactory> GrpcPlayers(
    const std::vector<std::string>& network_nodes,
    const client::Viewer::Options& options);

}  // namespace segue
