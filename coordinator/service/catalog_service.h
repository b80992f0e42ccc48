// The Coordinator service's calls that get, list and remove clips.
#pragma once

#include "common/rpc/server.h"
#include "coordinator/replication/cluster_state.h"
#include "coordinator/replication/garbage_collector.h"

namespace segue {

// Lookups are answered on `readers`, so that they never wait behind a write.
void ServeCatalog(rpc::Server& server, EventLoop& readers,
                  ClusterState& cluster, GarbageCollector& garbage_collector);

}  // namespace segue
