// A local cluster's several coordinators, and the etcd that they share.
#pragma once

#include <cstdint>
#include <string>

#include "absl/status/status.h"
#include "tools/cluster/cluster_file.h"
#include "tools/cluster/settings.h"

namespace segue {

// An etcd prefix that no other cluster has.
std::string PrefixFor(uint64_t random_id);

// The servers may be restarted from another folder.
void MakeEtcdPathsAbsolute(Settings& settings);

// Completes and checks the etcd settings that `up` is about to use, before
// anything is restarted. `before` is null for a new cluster.
absl::Status PrepareEtcd(const Settings* before, Settings& settings);

// Stops and forgets all but the first `count`.
absl::Status KeepCoordinators(LocalCluster& cluster, size_t count);

}  // namespace segue
