// The default policy's times, which follow from how long one read takes.
#pragma once

#include <optional>
#include <vector>

#include "absl/time/time.h"
#include "common/model/stream_contract.h"

namespace segue {

struct SegueTiming {
  explicit SegueTiming(absl::Duration read_time);

  // For real disks, whose speed no model gives: the timing that suits these
  // read times, if it is far enough from this one to be worth a change.
  std::optional<SegueTiming> Refit(
      std::vector<absl::Duration> read_times) const;

  struct Granted {
    absl::Time at;
    // Unless a viewer is waiting for it already.
    std::optional<absl::Time> play_time;
    // Of its disk.
    absl::Duration read_time;
    // The reads that the disk must finish first, and this one.
    int queue = 1;
  };
  // When a read is to be tried on another copy: never before a working disk
  // should have answered, and for a timed read no sooner than need be.
  absl::Time GiveUpTime(const Granted& read, bool time_to_spare) const;

  absl::Duration slot;
  // A read's last slot ends this long before it plays.
  absl::Duration margin;
  StreamContract contract;
};

}  // namespace segue
