// What a network node counts, from its start.
#pragma once

#include <cstdint>
#include <deque>

#include "absl/time/time.h"
#include "common/metrics/histogram.h"

namespace segue {

class NodeStats {
 public:
  // Records the time from a jump's arrival until its first media was sent.
  void RecordJump(absl::Duration latency);
  // Returns a percentile of the latest 1,000 jumps. `share` is from 0 to 1.
  absl::Duration JumpPercentile(double share) const;

  // Viewers who hold a reservation now.
  int64_t streams = 0;
  int64_t stalls = 0;
  int64_t refusals = 0;
  int64_t jumps = 0;
  // Jumps, resumptions and queued clips that admission held back.
  int64_t slowed_jumps = 0;
  // Times that an adaptive viewer fell back to the lowest rendition, because
  // the disks had no time to spare.
  int64_t disk_step_downs = 0;
  // Video bytes handed to viewers, of streams and ranges alike.
  int64_t bytes_delivered = 0;
  // Reads saved by the cache or another viewer's read, and reads from disks.
  int64_t cache_hits = 0;
  int64_t cache_misses = 0;
  // Reads that went to a second copy.
  int64_t failovers = 0;
  // The limit on `streams`.
  int64_t max_viewers = 0;
  // What RecordJump() has seen.
  Histogram jump_latency = Histogram::ForLatency();
  // From a viewer's asking for a stream's media to the first of it leaving.
  Histogram start_latency = Histogram::ForLatency();
  // How long each stall lasted.
  Histogram stall_length = Histogram::ForLatency();

 private:
  std::deque<absl::Duration> recent_jumps_;
};

}  // namespace segue
