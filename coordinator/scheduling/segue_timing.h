// Derives the default policy's slot length, safety margin and read-ahead from
// the time that the longest read takes.
#pragma once

#include <optional>
#include <vector>

#include "absl/time/time.h"
#include "common/model/read_cost.h"
#include "common/model/stream_contract.h"

namespace segue {

struct SegueTiming {
  // `read_time` is that of a whole stripe unit of the longest kind.
  explicit SegueTiming(absl::Duration read_time);
  explicit SegueTiming(const ReadCost& disk)
      : SegueTiming(disk.Of(LongestStripeBytes(disk))) {}

  // Returns a timing for the measured costs of real disks, or nullopt if it is
  // too close to this one to be worth a change.
  std::optional<SegueTiming> Refit(const std::vector<ReadCost>& disks) const;

  struct GrantedRead {
    absl::Time at;
    // Unset if a viewer is already waiting for the bytes.
    std::optional<absl::Time> play_time;
    // The disk's time for one such read.
    absl::Duration read_time;
    // The number of reads that the disk must finish first, plus this one.
    int queue = 1;
  };
  // Returns when to send a duplicate (hedged) read to another replica: not
  // before a healthy disk should have answered, nor long before the bytes play.
  absl::Time HedgeTime(const GrantedRead& read, bool time_to_spare) const;

  absl::Duration slot;
  // A read must be booked in a slot that ends this long before its bytes play.
  absl::Duration margin;
  StreamContract contract;
};

}  // namespace segue
