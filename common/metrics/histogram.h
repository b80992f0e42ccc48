// A histogram of durations, cheap enough to update on the read path.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>

#include "absl/time/time.h"

namespace segue {

// A plain value with no lock: it belongs to whatever owns it, and a scrape
// takes a copy.
class Histogram {
 public:
  static constexpr size_t kBuckets = 15;
  // The buckets' upper bounds in microseconds, in ascending order.
  using BoundsUs = std::array<int64_t, kBuckets>;

  // The buckets are finest around the time that a drive takes for a read.
  static Histogram ForLatency() { return Histogram(kLatency); }
  // For the time left before a deadline. Late events fall in the first bucket.
  static Histogram ForSlack() { return Histogram(kSlack); }

  void Observe(absl::Duration time) {
    const int64_t micros = absl::ToInt64Microseconds(time);
    ++counts_[std::lower_bound(bounds_->begin(), bounds_->end(), micros) -
              bounds_->begin()];
    // The sum must never fall, or Prometheus would take that for a restart.
    sum_us_ += static_cast<double>(std::max<int64_t>(micros, 0));
  }

  const BoundsUs& bounds_us() const { return *bounds_; }
  // One for each bucket, and one for what lies beyond the last.
  const std::array<int64_t, kBuckets + 1>& counts() const { return counts_; }
  double sum_seconds() const { return sum_us_ / 1e6; }

 private:
  static constexpr BoundsUs kLatency = {1'000,     2'500,     5'000,    10'000,
                                        25'000,    50'000,    75'000,   100'000,
                                        150'000,   200'000,   250'000,  500'000,
                                        1'000'000, 2'500'000, 5'000'000};
  static constexpr BoundsUs kSlack = {
      0,         25'000,    50'000,    100'000,   150'000,
      200'000,   300'000,   400'000,   600'000,   800'000,
      1'000'000, 1'250'000, 1'500'000, 2'500'000, 5'000'000};

  explicit Histogram(const BoundsUs& bounds) : bounds_(&bounds) {}

  const BoundsUs* bounds_;
  std::array<int64_t, kBuckets + 1> counts_ = {};
  double sum_us_ = 0;
};

}  // namespace segue
