// The gRPC Admin service.
#pragma once

#include "common/rpc/server.h"
#include "coordinator/service/maintenance_loop.h"

namespace segue {

void ServeAdmin(rpc::Server& server, ClusterState& cluster,
                MaintenanceLoop& maintenance_loop);

}  // namespace segue
