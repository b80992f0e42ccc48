// The papers' arithmetic. `segue plan` prints it, and the policies run on it.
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

// One disk at its stream limit.
struct CyclePlan {
  // A sweep over one group of streams.
  struct Epoch {
    int streams = 0;
    absl::Duration length;
  };
  // An adaptive cycle for some number of streams.
  struct Round {
    absl::Duration length;
    // For each stream: what it plays meanwhile, and what the idle share of the
    // cycle can add to its pre-buffer.
    int64_t bytes = 0;
    int64_t extra_bytes = 0;
    // From the start of a new stream's first cycle until it plays.
    absl::Duration start_latency;
  };

  // N. Admission allows `most_streams`: fewer by 2DB's cushion, or more by
  // BubbleUp's trade.
  int streams = 0;
  int most_streams = 0;
  // S, or S' where there are fast-scans.
  int64_t segment_bytes = 0;
  // T, and T / N.
  absl::Duration period;
  absl::Duration slot;
  // A read's bytes can be counted on this long after its slot begins, or after
  // its epoch or round ends.
  absl::Duration lead;
  // How far beyond that point a read fills the buffer.
  absl::Duration hold;
  // By the paper's formula.
  int64_t memory_bytes = 0;
  // What the buffers can reach. It is more where that formula leaves something
  // out: the fast-scans' cushion, or whole blocks.
  int64_t memory_bound_bytes = 0;
  // From a lone request, with room for it, until it plays.
  absl::Duration worst_latency;
  std::vector<Epoch> epochs;
  // For 1 to N streams.
  std::vector<Round> rounds;
};

// Without Tuning::streams, N is the most that keeps to 80% of the transfer rate
// and a period of 6 s. An impossible request is InvalidArgument and names the
// limit that it breaks.
absl::StatusOr<CyclePlan> SizeCycle(Scheme scheme, const PolicyOptions& options,
                                    const Tuning& tuning);

// Reddy, section 2. Counts are in slots.
struct FramePlan {
  absl::Duration slot;
  // F: a block's play time, and so the streams that a disk can carry.
  int frame = 0;
  // A read begins at least `safe_slack` before it plays, and at most `slack`
  // earlier than that.
  int safe_slack = 0;
  int slack = 0;
};

absl::StatusOr<FramePlan> SizeFrame(const PolicyOptions& options,
                                    const Tuning& tuning);

}  // namespace segue
