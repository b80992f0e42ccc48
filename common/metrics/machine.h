// Reads the machine's processor time, memory and link speed from /proc and
// /sys. Whatever cannot be read sets no limit. Not for use in a simulation.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "common/metrics/capacity_meter.h"

namespace segue {

// The numbers of the processors in this process's affinity mask, ascending.
std::vector<int> AllowedProcessors();

class Machine {
 public:
  // `root` is the folder that holds proc and sys. The cgroup's quota is read
  // only here.
  explicit Machine(std::string root = "",
                   std::vector<int> processors = AllowedProcessors());

  // Reads one small file, or two under a quota.
  ProcessorSample SampleProcessors() const;

  // The machine's memory, or the cgroup's limit if that is lower.
  int64_t MemoryBytes() const;

  // The speed of the interface that has this HOST:PORT. It is kUnlimited for
  // loopback, and if unknown. Looking up a host name may block.
  double LinkBytesPerSecondAt(const std::string& address) const;
  double LinkBytesPerSecondOf(const std::string& interface) const;

 private:
  // The paths of the process's cgroup and of its ancestors. `controller` is
  // that of a version 1 hierarchy, or empty for version 2.
  std::vector<std::string> Cgroups(const std::string& controller) const;
  void FindQuota();

  const std::string root_;
  const std::vector<int> processors_;
  double quota_cores_ = kUnlimited;
  // The file that begins with the time used under that quota, and its unit.
  std::string usage_file_;
  absl::Duration usage_unit_;
};

}  // namespace segue
