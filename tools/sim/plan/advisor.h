// Recommends a cluster for a given number of viewers and size of library.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "tools/sim/plan/planner.h"

namespace segue {

struct Requirements {
  // Includes the drive model and the failure to survive.
  PolicyOptions policy;
  // The value of --disk-model in the recommended `segue up` command.
  std::string disk_model;
  // Whether `policy` has the block size to use. Otherwise one is chosen.
  bool block_chosen = false;
  int64_t viewers = 0;
  double bytes_per_second = 200 * 1024;
  // The size of one copy of every clip.
  int64_t library_bytes = 0;
  int max_disks_per_node = 12;
  // Without it, a policy that reads stripe units keeps the default block, and
  // the others' blocks are small enough to read in a tenth of a second.
  std::optional<absl::Duration> max_latency;
  Prices prices;
};

// Returns the cheapest cluster that admits the viewers and holds the library,
// even after the failure, with the command that starts it.
absl::StatusOr<Record> RecommendCluster(const Requirements& needs);

}  // namespace segue
