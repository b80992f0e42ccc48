// Manages a local cluster's standby coordinators and their etcd settings.
#pragma once

#include <cstdint>
#include <string>

#include "absl/status/status.h"
#include "tools/cluster/cluster_file.h"
#include "tools/cluster/settings.h"

namespace segue {

// Returns an etcd key prefix that is unique to the cluster with this id.
std::string EtcdPrefixFor(uint64_t random_id);

// Needed because the servers may be restarted from another working directory.
void MakeEtcdPathsAbsolute(Settings& settings);

// Completes and checks the etcd settings that `up` is about to use, before
// anything is restarted. `before` is null for a new cluster.
absl::Status PrepareEtcd(const Settings* before, Settings& settings);

// Stops and removes all but the first `count` coordinators.
absl::Status KeepCoordinators(LocalCluster& cluster, size_t count);

}  // namespace segue
