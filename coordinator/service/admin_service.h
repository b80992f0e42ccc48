// The gRPC Admin service: scrub, drain, rebalance, copies, backup and recovery.
#pragma once

#include "common/rpc/server.h"
#include "coordinator/service/maintenance_loop.h"

namespace segue {

// Registers the handlers, which run on the cluster's loop.
void ServeAdmin(rpc::Server& server, ClusterState& cluster,
                MaintenanceLoop& maintenance_loop);

}  // namespace segue
