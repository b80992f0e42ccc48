#include "coordinator/scheduling/segue_timing.h"

#include <algorithm>
#include <utility>

#include "common/metrics/percentile.h"

namespace segue {
namespace {

// The slot fits this percentile of the disks' read times, so that it suits the
// slower disks but one failing disk cannot set it.
constexpr double kFittedShare = 0.75;
// Viewers' buffers grow with the slot.
constexpr absl::Duration kLongestFittedSlot = absl::Milliseconds(250);
constexpr double kTolerance = 1.25;

}  // namespace

SegueTiming::SegueTiming(absl::Duration read_time)
    // Shorter slots would only wake the coordinator more often.
    : slot(std::max(read_time, absl::Milliseconds(10))),
      // The margin allows for the read in progress, an urgent read that
      // preempts it, a retry on another replica, and the network.
      margin(3 * slot + absl::Milliseconds(60)),
      contract{.opening = margin + 2 * slot,
               .read_ahead = std::max(20 * slot, margin + kBurstAllowance),
               .long_reads = true} {}

std::optional<SegueTiming> SegueTiming::Refit(
    const std::vector<ReadCost>& disks) const {
  if (disks.empty()) return std::nullopt;
  std::vector<absl::Duration> read_times;
  read_times.reserve(disks.size());
  for (const ReadCost& disk : disks) {
    read_times.push_back(disk.Of(LongestStripeBytes(disk)));
  }
  const SegueTiming fitted(std::min(
      Percentile(std::move(read_times), kFittedShare), kLongestFittedSlot));
  const bool near =
      fitted.slot < slot * kTolerance && slot < fitted.slot * kTolerance;
  return near ? std::nullopt : std::optional(fitted);
}

absl::Time SegueTiming::HedgeTime(const GrantedRead& read,
                                  bool time_to_spare) const {
  const auto overdue_with = [&read](int queue) {
    return read.at +
           std::max(read.read_time * (queue + 1) + absl::Milliseconds(10),
                    absl::Milliseconds(50));
  };
  const absl::Time overdue = overdue_with(read.queue);
  if (!read.play_time.has_value()) return overdue;
  const absl::Time plays = *read.play_time;
  // A frozen node leaves many reads to retry at once, and half the margin has
  // room for only one on each disk. So long overdue reads are retried sooner.
  const absl::Time long_overdue =
      std::max(overdue + margin, plays - 1.5 * margin);
  if (!time_to_spare) {
    return std::max(overdue, std::min(long_overdue, plays - margin / 2));
  }
  // Under light load a duplicate read is harmless, so all are retried sooner. A
  // healthy disk would serve a nearly due read next, whatever its backlog.
  const absl::Time overdue_if_next =
      std::max(overdue_with(1), plays - 0.75 * margin);
  return std::max(std::min(overdue, overdue_if_next),
                  std::min(long_overdue, plays - margin));
}

}  // namespace segue
