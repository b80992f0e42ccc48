// A benchmark's results, for people and as JSON.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "tools/bench/faults/fault_injector.h"
#include "tools/bench/process_usage.h"
#include "tools/bench/viewer_meter.h"

namespace segue {

struct BenchReport {
  Tally Total() const;

  double load = 0;
  absl::Duration dwell;
  absl::Duration measured;
  absl::Duration idle_read;
  // Delivered while measuring.
  int64_t bytes = 0;
  // By the network node's name.
  std::map<std::string, Tally> nodes;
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
