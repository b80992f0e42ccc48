// A benchmark's results, as text and as JSON.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "tools/bench/faults/fault_injector.h"
#include "tools/bench/latency_meter.h"
#include "tools/bench/process_usage.h"

namespace segue {

struct BenchReport {
  ViewerStats Total() const;

  double load = 0;
  absl::Duration dwell;
  absl::Duration measured;
  // The median jump of a single viewer on the idle cluster.
  absl::Duration idle_read;
  // Delivered while measuring.
  int64_t bytes = 0;
  // By the network node's name.
  std::map<std::string, ViewerStats> nodes;
  // The cluster as the measurement began and ended.
  v1::GetStatusResponse before;
  v1::GetStatusResponse after;
  std::vector<ProcessUsage> usage_before;
  std::vector<ProcessUsage> usage_after;
  UsageHistory usage;
  std::vector<FaultRecord> faults;
};

std::string AsText(const BenchReport& report);
std::string AsJson(const BenchReport& report);

}  // namespace segue
