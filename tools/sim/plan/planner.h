// Calculates the streams, latency, memory and cost of a given server, without
// simulating it.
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
  double Total(int nodes, int disks, double memory_bytes) const {
    return nodes * node + (disks - nodes) * disk +
           memory_bytes / 1e6 * megabyte;
  }

  // The price of a node includes its first disk.
  double node = 3500;
  double disk = 500;
  double megabyte = 20;
};

struct ServerSpec {
  // The policy's own "streams" setting is ignored.
  PolicyOptions policy;
  double bytes_per_second = 200 * 1024;
  // If `striped`, the disks act as one disk with their total transfer rate.
  int disks = 1;
  bool striped = false;
  // The total over all the disks. If unset, it is the most that fit in
  // `memory_bytes`, or else what the policy would choose.
  std::optional<int> streams;
  std::optional<int64_t> memory_bytes;
  Prices prices;
};

// Returns the fields of `segue plan --json`. An impossible request fails with
// InvalidArgument, naming the limit that it breaks.
absl::StatusOr<Record> PlanServer(const ServerSpec& server);

// Returns how many streams the policy would admit on such a cluster.
absl::StatusOr<int64_t> AdmissionLimit(PolicyOptions policy,
                                       double bytes_per_second, int nodes,
                                       int disks_per_node);

}  // namespace segue
