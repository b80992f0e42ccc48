// A rate limiter that reads no clock; the caller passes the time.
#pragma once

#include <algorithm>

#include "absl/time/time.h"

namespace segue {

// Allows `burst` events at once, and in the long run one each `spacing`.
class RateLimit {
 public:
  RateLimit(int burst, absl::Duration spacing)
      : burst_allowance_((burst - 1) * spacing), spacing_(spacing) {}

  // The earliest time for the next event.
  absl::Time next() const { return next_at_steady_rate_ - burst_allowance_; }
  void Count(absl::Time now, double events = 1) {
    next_at_steady_rate_ =
        std::max(next_at_steady_rate_, now) + spacing_ * events;
  }

 private:
  absl::Duration burst_allowance_;
  absl::Duration spacing_;
  absl::Time next_at_steady_rate_ = absl::InfinitePast();
};

}  // namespace segue
