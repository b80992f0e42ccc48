// Decides whether a network node has the processor time, network bandwidth and
// memory for a viewer, and paces a burst of new viewers.
#pragma once

#include <cstdint>
#include <deque>
#include <limits>
#include <map>
#include <optional>
#include <set>
#include <utility>

#include "absl/container/flat_hash_map.h"
#include "absl/status/status.h"
#include "absl/time/time.h"
#include "common/model/ids.h"
#include "common/model/node_capacity.h"
#include "common/runtime/rate_limit.h"

namespace segue {

using ViewerId = Id<struct ViewerTag, uint64_t>;

struct ViewerCost {
  double bytes_per_second = 0;
  int64_t buffer_bytes = 0;
};

// A viewer who has just been admitted counts three times against processor
// time, and the excess fades over a second or two. A new viewer who does not
// fit for that reason, or because the load has grown since it was measured,
// waits in a first-come queue. Every refusal is ResourceExhausted and names the
// limit. It reads no clock and does no I/O.
class NodeBudget {
 public:
  static constexpr int64_t kUnlimitedBytes =
      std::numeric_limits<int64_t>::max();
  static constexpr int64_t kMaxWaiting = 4096;

  struct Decision {
    ViewerId viewer;
    absl::Status status;
  };

  explicit NodeBudget(int64_t max_buffer_bytes)
      : max_buffer_bytes_(max_buffer_bytes) {}

  // Must be called a few times a second, or never. Until the first call, only
  // memory is limited and nobody waits.
  void SetCapacity(const NodeCapacity& capacity, absl::Time now);

  // Admits or refuses a new viewer, or returns nothing if it has to wait, which
  // it does for at most `patience`. Each viewer's id must exceed the last.
  std::optional<absl::Status> Admit(ViewerId viewer, const ViewerCost& cost,
                                    absl::Duration patience, absl::Time now);
  // Ends one viewer's wait, if any can end. While viewers wait, it must be
  // called many times a second, each time until it returns nothing.
  std::optional<Decision> NextDecision(absl::Time now);

  // Raises an admitted viewer's charge to cover `cost` as well. Processor time
  // never refuses that.
  absl::Status Raise(ViewerId viewer, const ViewerCost& cost, absl::Time now);
  // Sets an admitted viewer's charge, without any check.
  void Charge(ViewerId viewer, const ViewerCost& cost, absl::Time now);
  // Forgets a viewer, whether it is admitted, waiting or unknown.
  void Release(ViewerId viewer, absl::Time now);
  // Counts memory that is held without a reservation, as by a client that has
  // stopped taking a byte range. A negative number gives it back.
  void AddBuffers(int64_t bytes) { load_.buffer_bytes += bytes; }
  // Downloads, and bytes that a player takes early, share the bandwidth that is
  // not reserved. More of them may be read from spare_link_time() on.
  void UseSpareLink(int64_t bytes, absl::Time now);
  absl::Time spare_link_time() const { return spare_link_.next(); }

  bool admitted(ViewerId viewer) const { return admitted_.contains(viewer); }
  const NodeCapacity& capacity() const { return capacity_; }
  int64_t max_buffer_bytes() const { return max_buffer_bytes_; }
  // The sum of the admitted viewers' charges, and of the added buffers.
  const ViewerCost& load() const { return load_; }
  int64_t waiting() const { return std::ssize(queue_); }
  // How many viewers have had to wait.
  int64_t paced() const { return paced_; }

 private:
  struct Admitted {
    ViewerCost cost;
    absl::Time since;
  };
  struct Waiter {
    ViewerCost cost;
    absl::Time deadline;
  };

  absl::Status CheckNetworkAndMemory(const ViewerCost& more) const;
  // Returns why waiting would not help a new viewer, or else OK.
  absl::Status CheckWorthWaiting(const ViewerCost& cost) const;
  double ProcessorLimit() const;
  bool HasProcessorTime(const ViewerCost& cost, absl::Time now) const;
  // Whether the capacity was measured under the present load.
  bool IsSettled() const;
  double OpeningBytesPerSecond(absl::Time now) const;
  void Add(ViewerId viewer, const ViewerCost& cost, absl::Time now);
  void Dequeue(ViewerId viewer);

  const int64_t max_buffer_bytes_;
  NodeCapacity capacity_;
  // The total rate at each measurement of the last few seconds.
  std::deque<std::pair<absl::Time, double>> past_loads_;
  absl::flat_hash_map<ViewerId, Admitted> admitted_;
  ViewerCost load_;
  // The sum of the admitted viewers' rates, each faded by its age at that time.
  double opening_bytes_per_second_ = 0;
  absl::Time opening_as_of_ = absl::InfinitePast();
  std::map<ViewerId, Waiter> queue_;
  std::set<std::pair<absl::Time, ViewerId>> deadlines_;
  int64_t paced_ = 0;
  // Counts seconds of the spare bandwidth.
  RateLimit spare_link_{1, absl::Seconds(1)};
};

}  // namespace segue
