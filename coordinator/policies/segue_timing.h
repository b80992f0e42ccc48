// The default policy's times, which follow from how long one read takes.
#pragma once

#include <optional>
#include <vector>

#include "absl/time/time.h"
#include "common/terms.h"

namespace segue {

struct SegueTiming {
  explicit SegueTiming(absl::Duration read_time);

  // For real disks, whose speed no model gives: the timing that suits these
  // read times, if it is far enough from this one to be worth a change.
  std::optional<SegueTiming> Refit(
      std::vector<absl::Duration> read_times) const;

  absl::Duration slot;
  // A read's last slot ends this long before it plays.
  absl::Duration margin;
  Terms terms;
};

}  // namespace segue
