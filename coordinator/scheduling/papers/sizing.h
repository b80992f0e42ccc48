// Calculates segment sizes, periods, memory and latency by the papers'
// formulas. `segue plan` prints the results, and the papers' policies run on
// them. A segment is what one stream reads in one cycle.
#pragma once

#include <cstdint>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "coordinator/scheduling/papers/tuning.h"
#include "coordinator/scheduling/policy_options.h"

namespace segue {

// The schemes that read one segment for each stream in each cycle.
enum class Scheme { kFixedStretch, kBubbleUp, kTwoDb, kSweep, kGss, kAdaptive };

// The sizes and times for one disk at its stream limit.
struct CyclePlan {
  // A sweep over one group of streams.
  struct Epoch {
    int streams = 0;
    absl::Duration length;
  };
  // An adaptive cycle for some number of streams.
  struct Round {
    absl::Duration length;
    // What each stream plays during the cycle, and what the cycle's idle time
    // can add to each stream's pre-buffer.
    int64_t bytes = 0;
    int64_t extra_bytes = 0;
    // The time from the start of a new stream's first cycle until it plays.
    absl::Duration start_latency;
  };

  // The papers' N. Admission allows `max_streams`, which is lower by 2DB's
  // cushion slots, or higher by the fast-scan slots that BubbleUp trades away.
  int streams = 0;
  int max_streams = 0;
  // The papers' S, or S' where there are fast-scans (jumps).
  int64_t segment_bytes = 0;
  // The papers' T, and T / N.
  absl::Duration period;
  absl::Duration slot;
  // A read's bytes may play this long after its slot begins, or after its epoch
  // or round ends.
  absl::Duration play_delay;
  // A read fills the buffer with this much play time beyond that point.
  absl::Duration buffer_time;
  // The memory for all streams, by the paper's formula.
  int64_t memory_bytes = 0;
  // The most that the buffers can really hold. It is higher where that formula
  // omits the fast-scans' cushion or the rounding to whole blocks.
  int64_t memory_bound_bytes = 0;
  // The longest wait until play for a single request on a disk with room.
  absl::Duration worst_latency;
  std::vector<Epoch> epochs;
  // Element i is for i + 1 streams. Only the adaptive scheme has rounds.
  std::vector<Round> rounds;
};

// Without Tuning::streams, N is the most that keeps to 80% of the transfer rate
// and a period of 6 s. An impossible request is InvalidArgument and names the
// limit that it breaks.
absl::StatusOr<CyclePlan> SizeCycle(Scheme scheme, const PolicyOptions& options,
                                    const Tuning& tuning);

// The frame of Reddy, "Improving Latency in an Interactive Video Server",
// section 2. Counts are in slots.
struct FramePlan {
  absl::Duration slot;
  // Reddy's F: a block's play time, and so the streams that a disk can carry.
  int frame = 0;
  // A read begins at least `safe_slack` before it plays, and at most `slack`
  // earlier than that.
  int safe_slack = 0;
  int slack = 0;
};

absl::StatusOr<FramePlan> SizeFrame(const PolicyOptions& options,
                                    const Tuning& tuning);

}  // namespace segue
