// The processor time, memory and descriptors that a local cluster's servers
// use.
#pragma once

#include <string>
#include <vector>

#include "absl/time/time.h"
#include "tools/system/process.h"

namespace segue {

struct ProcessUsage : ResourceUsage {
  std::string name;
  int pid = 0;
};

// Lists the servers that are running. Empty if `dir` holds no cluster.
std::vector<ProcessUsage> ReadUsage(const std::string& dir);

// Samples ReadUsage() over a run of any length, in bounded memory: whenever it
// is full, it drops every other sample and doubles its period.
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
