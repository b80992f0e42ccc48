// A storage node's figures for Prometheus.
#pragma once

#include "common/metrics/metrics.h"
#include "storage_node/service/disk_set.h"

namespace segue {

// From any thread. It waits for no disk.
void AddDiskMetrics(const DiskSet& disks, MetricsPage& page);

}  // namespace segue
