#include "coordinator/policies/segue_timing.h"

#include <algorithm>
#include <utility>

#include "common/percentile.h"

namespace segue {
namespace {

// The slower disks need the margin, but one that is ailing must not set it.
constexpr double kFittedShare = 0.75;
// Viewers' buffers grow with the slot.
constexpr absl::Duration kLongestFittedSlot = absl::Milliseconds(250);
constexpr double kTolerance = 1.25;

}  // namespace

SegueTiming::SegueTiming(absl::Duration read_time)
    // Shorter slots would only wake the coordinator more often.
    : slot(std::max(read_time, absl::Milliseconds(10))),
      // For the read in progress, an urgent one cutting in, a try on another
      // copy, and the network.
      margin(3 * slot + absl::Milliseconds(60)),
      terms{.opening = margin + 2 * slot,
            .read_ahead = std::max(20 * slot, absl::Seconds(1))} {}

std::optional<SegueTiming> SegueTiming::Refit(
    std::vector<absl::Duration> read_times) const {
  if (read_times.empty()) return std::nullopt;
  const SegueTiming fitted(std::min(
      Percentile(std::move(read_times), kFittedShare), kLongestFittedSlot));
  const bool near =
      fitted.slot < slot * kTolerance && slot < fitted.slot * kTolerance;
  return near ? std::nullopt : std::optional(fitted);
}

}  // namespace segue
