// A storage node's figures for Prometheus.
#pragma once

#include "common/metrics.h"
#include "storage_node/disk_set.h"

namespace segue {

// From any thread. It waits for no disk.
void AddDiskMetrics(const DiskSet& disks, MetricsPage& page);

}  // namespace segue
