#include "network_node/congestion.h"

namespace segue {
namespace {

// A quarter of its latest reads. A full disk is overdue far less often.
constexpr size_t kOverdueOnALateNode = 4;
constexpr absl::Duration kForgetAfter = absl::Seconds(1);

}  // namespace

void Congestion::OnTime(absl::string_view address) {
  nodes_[address].overdue <<= 1;
}

void Congestion::OnOverdue(absl::string_view address, absl::Time now) {
  Node& node = nodes_[address];
  (node.overdue <<= 1).set(0);
  node.last_overdue = now;
}

bool Congestion::Explains(absl::string_view address, absl::Time now) const {
  int others = 0;
  int late = 0;
  for (const auto& [other, node] : nodes_) {
    if (other == address) continue;
    ++others;
    if (node.overdue.count() >= kOverdueOnALateNode &&
        now - node.last_overdue < kForgetAfter) {
      ++late;
    }
  }
  return 2 * late > others;
}

}  // namespace segue
