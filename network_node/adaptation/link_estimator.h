// Measures the link to a player from its acknowledgements, and limits what is
// in flight on it.
#pragma once

#include <cstdint>

#include "absl/time/time.h"

namespace segue {

struct LinkEstimate {
  // What the link can be expected to carry over the next few seconds.
  double bytes_per_second = 0;
  // Without any queue.
  absl::Duration round_trip;
  // From 0, for a link that has been steady, to 1.
  double volatility = 0;
};

// Bytes in a socket, a proxy or a router cannot be recalled, and a jump waits
// behind them. The player's own acknowledgements cover that whole path, which
// TCP's do not once a proxy is in it. Reads no clock and does no I/O.
class LinkEstimator {
 public:
  void OnSent(int64_t bytes, absl::Time now);
  // The player has `total_bytes` of all that was sent, and got the last of them
  // at `received_at` on its own clock. The values need not be truthful.
  void OnAcknowledged(int64_t total_bytes, absl::Duration received_at,
                      absl::Time now);

  // The length of the next slice to send, or 0 while enough is in flight. Only
  // an acknowledgement raises it from 0.
  int64_t NextSliceBytes() const;
  // The rate falls while acknowledgements are overdue.
  LinkEstimate Estimate(absl::Time now) const;

  int64_t sent_bytes() const { return sent_bytes_; }
  int64_t acknowledged_bytes() const { return acknowledged_bytes_; }

 private:
  int64_t sent_bytes_ = 0;
  int64_t acknowledged_bytes_ = 0;
};

}  // namespace segue
