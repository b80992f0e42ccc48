// Exports the state and counters of a storage node's disks to Prometheus.
#pragma once

#include "common/metrics/metrics.h"
#include "storage_node/service/disk_set.h"

namespace segue {

// Safe on any thread, and never waits for a disk.
void AddDiskMetrics(const DiskSet& disks, MetricsPage& page);

}  // namespace segue
