// The slowest hop of a path: a drop-tail queue that drains at a trace's rate.
#pragma once

#include <cstdint>
#include <deque>
#include <optional>
#include <utility>

#include "absl/time/time.h"
#include "tools/bench/link/rate_trace.h"

namespace segue {

// Reads no clock and holds no packets: it only says when each one leaves.
class Bottleneck {
 public:
  Bottleneck(RateTrace trace, int64_t queue_bytes)
      : trace_(std::move(trace)), free_bytes_(queue_bytes) {}

  // Returns when the packet has left the queue, or nothing if it is dropped.
  // `now` counts from the trace's start, and must not go back.
  std::optional<absl::Duration> Offer(int64_t bytes, absl::Duration now);

 private:
  struct Queued {
    absl::Duration leaves_at;
    int64_t bytes = 0;
  };

  RateTrace trace_;
  int64_t free_bytes_;
  std::deque<Queued> queue_;
};

}  // namespace segue
