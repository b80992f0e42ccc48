// How many viewers, at what latency, memory and cost?
#pragma once

#include <cstdint>
#include <optional>

#include "absl/status/statusor.h"
#include "coordinator/scheduling/policy_options.h"
#include "tools/sim/study/record.h"

namespace segue {

// The defaults are those of Chang and Garcia-Molina, Effective Memory Use in a
// Media Server, sections 6.4 and 7.2: dollars of 1997.
struct Prices {
  double Of(int nodes, int disks, double memory_bytes) const {
    return nodes * node + (disks - nodes) * disk +
           memory_bytes / 1e6 * megabyte;
  }

  // With its first disk.
  double node = 3500;
  double disk = 500;
  double megabyte = 20;
};

struct Question {
  // Its "streams" setting is not used.
  PolicyOptions policy;
  double bytes_per_second = 200 * 1024;
  // Of one server. Striped, they act as one disk that transfers faster.
  int disks = 1;
  bool striped = false;
  // Over all the disks. If unset, the most that fit in `memory_bytes`, or else
  // what the policy would choose.
  std::optional<int> streams;
  std::optional<int64_t> memory_bytes;
  Prices prices;
};

// The fields are those of `segue plan --json`. An impossible question is
// InvalidArgument and names the limit that it breaks.
absl::StatusOr<Record> Answer(const Question& question);

// How many streams `up` would admit on such a cluster.
absl::StatusOr<int64_t> Admitted(PolicyOptions policy, double bytes_per_second,
                                 int nodes, int disks_per_node);

}  // namespace segue
