// Slows viewers who jump more often than their reservation pays for.
#pragma once

#include <algorithm>
#include <limits>

#include "absl/time/time.h"
#include "common/runtime/rate_limit.h"

namespace segue {

// Each viewer has an allowance of jumps, which follows from its dwell. Jumps
// beyond it share the disk time that is promised to nobody, so they wait only
// on a cluster that is nearly full. It reads no clock.
class JumpLimiter {
 public:
  // Jumps come at random, so a viewer who told the truth needs room for a burst
  // and for a rate somewhat above the mean.
  static RateLimit Allowance(absl::Duration mean_dwell) {
    const double rate = 1 / absl::ToDoubleSeconds(mean_dwell);
    return {/*burst=*/6, absl::Seconds(1 / (rate + std::min(rate, 0.05)))};
  }

  // The block reads a second that this node may spend on further jumps. It is
  // infinite until the coordinator sets it.
  double spare_reads_per_second() const { return spare_reads_per_second_; }
  void set_spare_reads_per_second(double rate) {
    spare_reads_per_second_ = rate;
  }

  // Books a jump that costs `reads`, and returns when it may begin. One that
  // reads more than usual counts as `jumps` of them.
  absl::Time Book(RateLimit& allowance, double reads, absl::Time now,
                  double jumps = 1) {
    const absl::Time own = std::max(now, allowance.next());
    const absl::Time spare = std::max(now, spare_used_until_ - kSpareBurst);
    if (own <= spare) {
      allowance.Count(own, jumps);
      return own;
    }
    spare_used_until_ =
        std::max(now, spare_used_until_) +
        absl::Seconds(jumps * reads /
                      std::max(spare_reads_per_second_, kLeastSpare));
    return spare;
  }

 private:
  static constexpr absl::Duration kSpareBurst = absl::Milliseconds(500);
  // Admission keeps a little disk time back, so there is always this much.
  static constexpr double kLeastSpare = 1;

  double spare_reads_per_second_ = std::numeric_limits<double>::infinity();
  absl::Time spare_used_until_ = absl::InfinitePast();
};

}  // namespace segue
