// What a local cluster's servers use, from /proc.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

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

}  // namespace segue
