// A leader's views of the cluster: for callers, for Prometheus and in the log.
#pragma once

#include <functional>

#include "common/rpc/server.h"
#include "coordinator/scheduling/scheduler.h"
#include "coordinator/service/cluster_event_log.h"
#include "coordinator/service/coordinator_metrics.h"
#include "coordinator/service/maintenance_loop.h"

namespace segue {

// Made on the cluster's loop, and destroyed once both loops have stopped.
class StatusService {
 public:
  // `fixed` has the fields that never change. `scheduler` lives on
  // `scheduling`.
  StatusService(rpc::Server& server, v1::GetStatusResponse fixed,
                ClusterState& cluster, MaintenanceLoop& maintenance_loop,
                EventLoop& scheduling, Scheduler& scheduler,
                CoordinatorMetrics& metrics);
  ~StatusService();

 private:
  // `done` runs on `scheduling`.
  void Describe(double bytes_per_second,
                std::function<void(v1::GetStatusResponse)> done);
  void Watch();

  const v1::GetStatusResponse fixed_;
  ClusterState& cluster_;
  MaintenanceLoop& maintenance_loop_;
  EventLoop& scheduling_;
  Scheduler& scheduler_;
  CoordinatorMetrics& metrics_;
  // On the cluster's loop.
  ClusterEventLog events_;
  Timer timer_;
};

}  // namespace segue
