// Runs any policy against modelled disks and viewers, in virtual time.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "coordinator/placement/placement.h"
#include "coordinator/scheduling/policy.h"
#include "coordinator/scheduling/policy_options.h"

namespace segue {

enum class Workload {
  // The bench's: each viewer jumps after an exponential dwell, even if it still
  // waits. A jump that is overtaken waits until the later one is answered. A
  // transition that is not urgent ends the stream and starts another.
  kJumps,
  // Reddy's: every transition ends a stream and starts another.
  kChurn,
  // 2DB's: at a random time in each interval, a batch ends and as many start.
  kBatch,
  // One viewer leaves, and one to two intervals later another comes. So each
  // request arrives alone and finds room, as the papers' worst latencies
  // assume.
  kTurnover,
  // As kJumps, with the arrivals, jump times and targets that `segue bench`
  // draws for the same seed. It needs clips that end.
  kBench,
};

struct Scenario {
  PolicyOptions policy;
  int nodes = 1;
  int disks_per_node = 1;
  // Of each hop between viewer, network node, coordinator and storage node.
  // Timers are as late.
  absl::Duration network_delay;

  // Clips play at one constant rate.
  int clips = 100;
  // Rounded to whole blocks. When a clip ends, a random one follows.
  absl::Duration clip_length = absl::InfiniteDuration();
  double bytes_per_second = 200 * 1024;
  // What is unset comes from the policy's default layout.
  std::optional<LayoutSpec::Kind> layout;
  std::optional<int> copies;
  std::optional<int64_t> chunk_bytes;
  std::optional<int64_t> overlap_bytes;
  // This share of the clips gets that share of the requests, and perhaps more
  // copies: whole ones, or in an overlapping layout, by more overlap.
  double hot_clips = 0;
  double hot_requests = 0;
  int hot_copies = 1;

  // The first that is set counts. With neither, as many as the policy admits.
  std::optional<int> viewers;
  // As a share of what the disks could carry with no jumps and no reserve.
  std::optional<double> load;

  Workload workload = Workload::kJumps;
  absl::Duration dwell = absl::Seconds(60);
  double urgent_share = 1;
  int batch = 1;
  // By default, the policy's period, or else a read's play time.
  std::optional<absl::Duration> interval;
  // Measuring starts once all viewers play, and ends at the first of these.
  int64_t transitions = 50'000;
  absl::Duration duration = absl::InfiniteDuration();
  uint64_t seed = 1;
};

struct Outcome {
  // One sample for each measured request of one urgency.
  struct Waits {
    // Whole slots from the request to the start of its first read.
    std::vector<double> slots;
    // From the request until the viewer has something to play, and may play it.
    // With long reads, that is at least a block's length.
    std::vector<double> ms;
    // Until it holds the keyframe. Without long reads, it is the same as `ms`.
    std::vector<double> first_picture_ms;
  };

  // The most that played at once, and the viewers turned away at first.
  int64_t streams = 0;
  int64_t refused = 0;
  int64_t transitions = 0;
  int64_t refused_transitions = 0;
  // Requests that the viewer's next one overtook.
  int64_t overtaken = 0;
  // Streams that ended because their next clip was refused.
  int64_t ended = 0;
  Waits urgent;
  Waits start;

  // These cover the viewers' arrival as well.
  int64_t reads = 0;
  int64_t late_reads = 0;
  int64_t stalls = 0;
  // A read's memory is taken as its disk begins it, and freed as it plays.
  // Private buffers are all as large as the fullest that was seen.
  int64_t peak_memory_bytes = 0;
  int64_t backward_moves = 0;
  int64_t forward_moves = 0;
  int64_t replica_moves = 0;

  // Of the time that viewers should have been playing, the share that they
  // were stalled.
  double hiccup_fraction = 0;
  double disk_busy = 0;
  // The clips' stripe unit, or 0 if the policy does not choose one.
  int64_t stripe_bytes = 0;
  absl::Duration slot;
  absl::Duration measured;
};

// The same scenario gives the same outcome. A grant that breaks the contract in
// policy.h is an Internal error.
absl::StatusOr<Outcome> Simulate(const Scenario& scenario);
// The same with a new policy that the caller has made from the scenario.
absl::StatusOr<Outcome> Simulate(const Scenario& scenario, Policy& policy);

}  // namespace segue
