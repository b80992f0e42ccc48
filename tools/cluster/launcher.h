// Starts and stops a local cluster's processes, as its cluster.json describes.
#pragma once

#include <map>
#include <string>

#include "absl/status/status.h"
#include "tools/cluster/cluster_file.h"

namespace segue {

struct LaunchOptions {
  // The servers outlive this process.
  bool detach = true;
  bool overwrite_disks = false;
  // By coordinator name: URLs that replace the cluster's --etcd setting until
  // the next launch.
  std::map<std::string, std::string> etcd_of;
};

// Starts the nodes that are not running, restarts one at a time those whose
// settings have changed, and returns when the coordinator and every network
// node can reach every disk that has not failed. It keeps the file
// current. On failure, nodes that were not running before are stopped again.
// The caller holds LockCluster().
absl::Status LaunchCluster(LocalCluster& cluster, const LaunchOptions& options);

// The same for the cluster in `dir`, which it locks and reads.
absl::Status RelaunchCluster(const std::string& dir,
                             const LaunchOptions& options);

// Stops every node of the cluster in `dir`.
absl::Status StopCluster(const std::string& dir);

}  // namespace segue
