#include "network_node/admission/node_budget.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "common/runtime/status.h"
#include "common/runtime/units.h"

namespace segue {
namespace {

// An opening costs about 2.5 s of steady play, which is the product of these
// two. The excess fades gradually, so that a queue is let in at an even pace
// and not in batches.
constexpr double kOpeningExcess = 2;
constexpr absl::Duration kOpeningFade = absl::Milliseconds(1250);
// The floor of the estimate is far below what any machine can do for a moment,
// so a burst that stays under the floor is hardly paced.
constexpr double kLeastBurstBytesPerSecond = 2 * kProcessorFloorBytesPerSecond;

// A measurement is of the present load once that has grown by no more than this
// factor for this long, which covers the openings and the meter's window.
constexpr double kSettledGrowth = 1.01;
constexpr absl::Duration kSettleTime = absl::Seconds(3);

// Downloads get this share of a link that is fully reserved, out of the margin
// that admission leaves.
constexpr double kLeastSpareShare = 0.05;

double Faded(double rate, absl::Duration age) {
  return rate * std::exp(-absl::FDivDuration(age, kOpeningFade));
}

absl::Status TryAgain() {
  return absl::ResourceExhaustedError(
      "this network node lacks the processor time to start more viewers just "
      "now; try again shortly");
}

}  // namespace

void NodeBudget::SetCapacity(const NodeCapacity& capacity, absl::Time now) {
  capacity_ = capacity;
  past_loads_.emplace_back(now, load_.bytes_per_second);
  while (past_loads_.size() > 1 && now - past_loads_[1].first >= kSettleTime) {
    past_loads_.pop_front();
  }
}

std::optional<absl::Status> NodeBudget::Admit(ViewerId viewer,
                                              const ViewerCost& cost,
                                              absl::Duration patience,
                                              absl::Time now) {
  RETURN_IF_ERROR(CheckWorthWaiting(cost));
  if (queue_.empty() && HasProcessorTime(cost, now)) {
    Add(viewer, cost, now);
    return absl::OkStatus();
  }
  if (patience <= absl::ZeroDuration() || waiting() >= kMaxWaiting) {
    return TryAgain();
  }
  queue_[viewer] = {cost, now + patience};
  deadlines_.emplace(now + patience, viewer);
  ++paced_;
  return std::nullopt;
}

std::optional<NodeBudget::Decision> NodeBudget::NextDecision(absl::Time now) {
  if (queue_.empty()) return std::nullopt;
  const ViewerId first = queue_.begin()->first;
  const ViewerCost cost = queue_.begin()->second.cost;
  Decision decision{first, CheckWorthWaiting(cost)};
  if (decision.status.ok()) {
    if (HasProcessorTime(cost, now)) {
      Add(first, cost, now);
    } else if (deadlines_.begin()->first <= now) {
      decision = {deadlines_.begin()->second, TryAgain()};
    } else {
      return std::nullopt;
    }
  }
  Dequeue(decision.viewer);
  return decision;
}

absl::Status NodeBudget::Raise(ViewerId viewer, const ViewerCost& cost,
                               absl::Time now) {
  const ViewerCost held = admitted_.at(viewer).cost;
  const ViewerCost both{std::max(held.bytes_per_second, cost.bytes_per_second),
                        std::max(held.buffer_bytes, cost.buffer_bytes)};
  RETURN_IF_ERROR(
      CheckNetworkAndMemory({both.bytes_per_second - held.bytes_per_second,
                             both.buffer_bytes - held.buffer_bytes}));
  Charge(viewer, both, now);
  return absl::OkStatus();
}

void NodeBudget::Charge(ViewerId viewer, const ViewerCost& cost,
                        absl::Time now) {
  Admitted& held = admitted_.at(viewer);
  const double more = cost.bytes_per_second - held.cost.bytes_per_second;
  load_.bytes_per_second += more;
  load_.buffer_bytes += cost.buffer_bytes - held.cost.buffer_bytes;
  held.cost = cost;
  if (more == 0) return;
  opening_bytes_per_second_ =
      std::max(0.0, OpeningBytesPerSecond(now) + Faded(more, now - held.since));
  opening_as_of_ = now;
}

void NodeBudget::Release(ViewerId viewer, absl::Time now) {
  if (!admitted(viewer)) return Dequeue(viewer);
  Charge(viewer, {}, now);
  admitted_.erase(viewer);
  // This discards the rounding errors of the sum.
  if (admitted_.empty()) load_.bytes_per_second = 0;
}

void NodeBudget::UseSpareLink(int64_t bytes, absl::Time now) {
  const double link = capacity_.network_bytes_per_second;
  const double spare =
      std::max(link - load_.bytes_per_second, kLeastSpareShare * link);
  spare_link_.Count(now, static_cast<double>(bytes) / spare);
}

absl::Status NodeBudget::CheckNetworkAndMemory(const ViewerCost& more) const {
  if (more.bytes_per_second > 0 &&
      load_.bytes_per_second + more.bytes_per_second >
          capacity_.network_bytes_per_second) {
    return absl::ResourceExhaustedError(
        absl::StrCat("this network node has network bandwidth for ",
                     FormatRate(capacity_.network_bytes_per_second),
                     " of video (--network-rate) and is full; try another"));
  }
  if (more.buffer_bytes > max_buffer_bytes_ - load_.buffer_bytes) {
    return absl::ResourceExhaustedError(
        absl::StrCat("this network node has ", FormatBytes(max_buffer_bytes_),
                     " of memory for viewers (--buffer-mb) and is full; try "
                     "another"));
  }
  return absl::OkStatus();
}

absl::Status NodeBudget::CheckWorthWaiting(const ViewerCost& cost) const {
  RETURN_IF_ERROR(CheckNetworkAndMemory(cost));
  const double limit = ProcessorLimit();
  if (load_.bytes_per_second + cost.bytes_per_second <= limit ||
      admitted_.empty() || !IsSettled()) {
    return absl::OkStatus();
  }
  return absl::ResourceExhaustedError(
      absl::StrCat("this network node has processor time for ",
                   FormatRate(limit), " of video and is full; try another"));
}

// Paused viewers are charged but take no processor time. So a node that is not
// measured to be busy always has room for more than it lately carried.
double NodeBudget::ProcessorLimit() const {
  const double measured = capacity_.processor_bytes_per_second;
  if (capacity_.processor_binds || past_loads_.empty()) return measured;
  return std::max(
      measured, past_loads_.front().second + kProcessorFloorBytesPerSecond / 2);
}

bool NodeBudget::HasProcessorTime(const ViewerCost& cost,
                                  absl::Time now) const {
  // Without a first viewer, however fast, there is nothing to measure.
  if (admitted_.empty()) return true;
  const double limit = ProcessorLimit();
  const double steady = load_.bytes_per_second + cost.bytes_per_second;
  return steady <= limit &&
         steady + kOpeningExcess * OpeningBytesPerSecond(now) <=
             std::max(limit, kLeastBurstBytesPerSecond);
}

bool NodeBudget::IsSettled() const {
  return !past_loads_.empty() &&
         past_loads_.back().first - past_loads_.front().first >= kSettleTime &&
         std::ranges::all_of(past_loads_, [this](const auto& past) {
           return load_.bytes_per_second <= kSettledGrowth * past.second;
         });
}

double NodeBudget::OpeningBytesPerSecond(absl::Time now) const {
  return Faded(opening_bytes_per_second_, now - opening_as_of_);
}

void NodeBudget::Add(ViewerId viewer, const ViewerCost& cost, absl::Time now) {
  admitted_[viewer] = {.since = now};
  Charge(viewer, cost, now);
}

void NodeBudget::Dequeue(ViewerId viewer) {
  const auto waiter = queue_.extract(viewer);
  if (!waiter.empty()) deadlines_.erase({waiter.mapped().deadline, viewer});
}

}  // namespace segue
