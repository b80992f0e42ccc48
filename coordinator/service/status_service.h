// Answers GetStatus and GetTable, and once a second passes the cluster's status
// to the metrics and the event log. It only reads: it starts no repair, and
// writes nothing to the store.
#pragma once

#include <functional>

#include "common/rpc/server.h"
#include "coordinator/replication/cluster_state.h"
#include "coordinator/replication/maintenance.h"
#include "coordinator/scheduling/scheduler.h"
#include "coordinator/service/cluster_event_log.h"
#include "coordinator/service/coordinator_metrics.h"

namespace segue {

// Must be made on the cluster's loop, and destroyed after both loops have
// stopped.
class StatusService {
 public:
  // `fixed` has the fields that never change. `scheduler` lives on
  // `scheduling`.
  StatusService(rpc::Server& server, v1::GetStatusResponse fixed,
                ClusterState& cluster, Maintenance& maintenance,
                EventLoop& scheduling, Scheduler& scheduler,
                CoordinatorMetrics& metrics);
  ~StatusService();

  using OnStatus = std::function<void(v1::GetStatusResponse)>;
  // Call on the cluster's loop; `done` runs on `scheduling`. Just after a clip
  // or a disk has changed, it waits up to 100 ms for maintenance to look at the
  // change. The room that it reports is for streams of `bytes_per_second`.
  void GetStatus(double bytes_per_second, OnStatus done);

 private:
  // All but the fields that the scheduler knows.
  v1::GetStatusResponse DescribeCluster() const;
  void PublishPeriodically();

  const v1::GetStatusResponse fixed_;
  ClusterState& cluster_;
  Maintenance& maintenance_;
  EventLoop& scheduling_;
  Scheduler& scheduler_;
  CoordinatorMetrics& metrics_;
  // On the cluster's loop.
  ClusterEventLog events_;
  Timer timer_;
};

}  // namespace segue
