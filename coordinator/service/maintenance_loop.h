// Polls Maintenance from a timer, with real RPCs to the storage nodes.
#pragma once

#include "common/runtime/random.h"
#include "coordinator/replication/cluster_state.h"
#include "coordinator/replication/maintenance.h"
#include "coordinator/replication/rpc_maintenance_env.h"

namespace segue {

// Use it only on the cluster's loop. Destroying it cancels all its work.
class MaintenanceLoop {
 public:
  MaintenanceLoop(ClusterState& cluster, absl::Duration repair_after,
                  double scrub_share)
      : env(cluster),
        maintenance(cluster.catalog, env,
                    {repair_after, scrub_share, RandomId()}),
        timer_(cluster.loop) {
    PollAfter(absl::ZeroDuration());
  }

  RpcMaintenanceEnv env;
  Maintenance maintenance;

 private:
  void PollAfter(absl::Duration delay) {
    timer_.After(delay, [this] { PollAfter(maintenance.Poll()); });
  }

  Timer timer_;
};

}  // namespace segue
