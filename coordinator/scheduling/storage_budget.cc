#include "coordinator/scheduling/storage_budget.h"

#include <map>
#include <utility>

#include "absl/strings/str_cat.h"
#include "common/runtime/units.h"

namespace segue {

void StorageBudget::SetDisks(const DiskInfos& disks) {
  struct Node {
    const DiskInfo* disk = nullptr;
    double disks = 0;
  };
  std::map<NodeId, Node> nodes;
  double available = 0;
  for (const DiskInfo& disk : disks) {
    if (disk.condition != Condition::kUp) continue;
    Node& node = nodes[disk.node];
    node.disk = &disk;
    ++node.disks;
    ++available;
  }
  processor_ = network_ = {};
  for (const auto& entry : nodes) {
    const Node& node = entry.second;
    const auto lower = [&](Limit& limit, double capacity, const char* what) {
      const double total = capacity * available / node.disks;
      if (total < limit.bytes_per_second) {
        limit = {total, absl::StrCat(node.disk->node_name, "'s ", what)};
      }
    };
    const NodeCapacity& capacity = node.disk->node_capacity;
    lower(network_, capacity.network_bytes_per_second, "network bandwidth");
    if (capacity.processor_binds) {
      lower(processor_, capacity.processor_bytes_per_second, "processor time");
    }
  }
}

absl::Status StorageBudget::Check(StreamId stream, double bytes_per_second,
                                  bool jumping) const {
  const auto held = rates_.find(stream);
  const bool known = held != rates_.end();
  const double more = bytes_per_second - (known ? held->second : 0);
  const Limit& limit = known || jumping ? network_ : nearest_limit();
  if (more <= 0 || bytes_per_second_ + more <= limit.bytes_per_second) {
    return absl::OkStatus();
  }
  return absl::ResourceExhaustedError(absl::StrCat(
      "the cluster is full: ", limit.name, " limits its streams to ",
      FormatRate(limit.bytes_per_second), " in all"));
}

void StorageBudget::Charge(StreamId stream, double bytes_per_second) {
  bytes_per_second_ +=
      bytes_per_second - std::exchange(rates_[stream], bytes_per_second);
}

void StorageBudget::Release(StreamId stream) {
  Charge(stream, 0);
  rates_.erase(stream);
  // This discards the rounding errors of the sum.
  if (rates_.empty()) bytes_per_second_ = 0;
}

const StorageBudget::Limit& StorageBudget::nearest_limit() const {
  return processor_.bytes_per_second < network_.bytes_per_second ? processor_
                                                                 : network_;
}

}  // namespace segue
