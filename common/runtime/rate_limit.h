// How often something may happen.
#pragma once

#include <algorithm>

#include "absl/time/time.h"

namespace segue {

// Pure. Allows `burst` events at once, and in the long run one each `spacing`.
class RateLimit {
 public:
  RateLimit(int burst, absl::Duration spacing)
      : credit_((burst - 1) * spacing), spacing_(spacing) {}

  // The earliest time for the next event.
  absl::Time next() const { return paid_until_ - credit_; }
  void Count(absl::Time now) {
    paid_until_ = std::max(paid_until_, now) + spacing_;
  }

 private:
  absl::Duration credit_;
  absl::Duration spacing_;
  absl::Time paid_until_ = absl::InfinitePast();
};

}  // namespace segue
