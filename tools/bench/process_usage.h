// What a local cluster's servers use, from /proc.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "absl/time/time.h"

namespace segue {

struct ProcessUsage {
  std::string name;
  int pid = 0;
  int64_t resident_bytes = 0;
  // Since it started.
  int64_t peak_resident_bytes = 0;
  double cpu_seconds = 0;
  int64_t descriptors = 0;
};

// Of the servers that are running. Empty if `dir` holds no cluster.
std::vector<ProcessUsage> ReadUsage(const std::string& dir);

// That over a run of any length: it thins its samples out as they mount up.
class UsageHistory {
 public:
  struct Sample {
    absl::Duration at;
    std::vector<ProcessUsage> processes;
  };

  // Takes a sample, if one is due.
  void Poll(const std::string& dir, absl::Duration elapsed);
  const std::vector<Sample>& samples() const { return samples_; }

 private:
  absl::Duration period_ = absl::Seconds(15);
  std::vector<Sample> samples_;
};

}  // namespace segue
