// The Coordinator service's views of the cluster.
#pragma once

#include "common/rpc/server.h"
#include "coordinator/scheduler.h"
#include "coordinator/upkeep.h"

namespace segue {

// `fixed` has the fields that never change. `scheduler` lives on `scheduling`.
void ServeStatus(rpc::Server& server, const v1::GetStatusResponse& fixed,
                 ClusterState& cluster, Upkeep& upkeep, EventLoop& scheduling,
                 Scheduler& scheduler);

}  // namespace segue
