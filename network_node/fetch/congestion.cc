#include "network_node/fetch/congestion.h"

namespace segue {
namespace {

// A node is late if a quarter of its latest reads were overdue. A disk that is
// only busy is overdue far less often.
constexpr size_t kOverdueOnALateNode = 4;
constexpr absl::Duration kLateFor = absl::Seconds(1);
// A node that has died or been removed must not count as one that is on time.
constexpr absl::Duration kForgetAfter = absl::Seconds(30);

}  // namespace

void Congestion::OnTime(absl::string_view address, absl::Time now) {
  Node& node = nodes_[address];
  node.overdue <<= 1;
  node.last_read = now;
}

void Congestion::OnOverdue(absl::string_view address, absl::Time now) {
  Node& node = nodes_[address];
  (node.overdue <<= 1).set(0);
  node.last_overdue = node.last_read = now;
  absl::erase_if(nodes_, [now](const auto& entry) {
    return now - entry.second.last_read > kForgetAfter;
  });
}

bool Congestion::Explains(absl::string_view address, absl::Time now) const {
  int others = 0;
  int late = 0;
  for (const auto& [other, node] : nodes_) {
    if (other == address) continue;
    ++others;
    if (node.overdue.count() >= kOverdueOnALateNode &&
        now - node.last_overdue < kLateFor) {
      ++late;
    }
  }
  return 2 * late > others;
}

}  // namespace segue
