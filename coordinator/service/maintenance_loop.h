// Runs the Chores in a live coordinator.
#pragma once

#include "common/runtime/random.h"
#include "coordinator/replication/cluster_state.h"
#include "coordinator/replication/maintenance.h"
#include "coordinator/replication/rpc_maintenance_env.h"

namespace segue {

// Lives on the cluster's loop. All its work ends with it.
class Upkeep {
 public:
  Upkeep(ClusterState& cluster, absl::Duration repair_after, double scrub_share)
      : site(cluster),
        chores(site, {repair_after, scrub_share, RandomId()}),
        timer_(cluster.loop) {
    PollAfter(absl::ZeroDuration());
  }

  LiveSite site;
  Chores chores;
  Repairer& repairer = chores.repairer;
  Scrubber& scrubber = chores.scrubber;
  Janitor& janitor = chores.janitor;

 private:
  void PollAfter(absl::Duration delay) {
    timer_.After(delay, [this] { PollAfter(chores.Poll()); });
  }

  Timer timer_;
};

}  // namespace segue
