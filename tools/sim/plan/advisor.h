// The planner run backwards: which cluster serves this audience?
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "tools/sim/plan/planner.h"

namespace segue {

struct Need {
  // With the drive and the failure to survive.
  PolicyOptions policy;
  // How to name the drive to `up`.
  std::string disk_model;
  // Whether `policy` has the block size to use. Otherwise one is chosen.
  bool block_chosen = false;
  int64_t viewers = 0;
  double bytes_per_second = 200 * 1024;
  // Of one copy.
  int64_t library_bytes = 0;
  int most_disks_per_node = 12;
  // By default, blocks are kept small enough to read in a tenth of a second.
  std::optional<absl::Duration> max_latency;
  Prices prices;
};

// The cheapest cluster that admits the viewers and holds the library, also
// after the failure, with the command that starts it.
absl::StatusOr<Record> Recommend(const Need& need);

}  // namespace segue
