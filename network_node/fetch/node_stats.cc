#include "network_node/fetch/node_stats.h"

#include <vector>

#include "common/metrics/percentile.h"

namespace segue {

void NodeStats::RecordJump(absl::Duration latency) {
  constexpr size_t kKept = 1000;
  if (recent_jumps_.size() == kKept) recent_jumps_.pop_front();
  recent_jumps_.push_back(latency);
  jump_latency.Observe(latency);
}

absl::Duration NodeStats::JumpPercentile(double share) const {
  return Percentile(std::vector(recent_jumps_.begin(), recent_jumps_.end()),
                    share);
}

}  // namespace segue
