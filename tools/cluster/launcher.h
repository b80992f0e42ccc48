// Brings a local cluster's processes in line with its file.
#pragma once

#include "absl/status/status.h"
#include "tools/cluster/cluster_file.h"

namespace segue {

struct LaunchOptions {
  // The servers outlive this process.
  bool detach = true;
  bool overwrite_disks = false;
};

// Starts the nodes that are not running, restarts one at a time those whose
// settings have changed, and returns when all are ready. It keeps the file
// current. On failure, nodes that were not running before are stopped again.
// The caller holds LockCluster().
absl::Status LaunchCluster(LocalCluster& cluster, const LaunchOptions& options);

// Stops every node of the cluster in `dir`.
absl::Status StopCluster(const std::string& dir);

}  // namespace segue
