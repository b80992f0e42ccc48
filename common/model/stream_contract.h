// What a scheduling policy requires of the network node that plays a stream.
#pragma once

#include "absl/time/time.h"

namespace segue {

enum class Urgency {
  // A viewer has jumped and is waiting for these bytes.
  kUrgent,
  // A new or resumed stream waits for them, and can bear a short delay.
  kStart,
  // A playing stream needs them by a deadline.
  kTimed,
  // Nobody is waiting for them, as in prefetch, downloads and repair.
  kSpare,
};

// How an admitted stream must ask for its blocks. To want a block is to ask the
// coordinator for a read, and a grant is the permission to do it. After each
// start or jump it:
//
//  1. wants, as kStart or kUrgent, the first block and every further one that
//     begins to play within `opening`;
//  2. starts to play when those have all arrived or, if `policy_starts_play`,
//     when a grant says so;
//  3. from then on wants each block, in order and as kTimed, `read_ahead`
//     before it begins to play.
struct StreamContract {
  absl::Duration opening;
  absl::Duration read_ahead;
  bool policy_starts_play = false;
  // The stream may move to any clip that is no faster without asking again, and
  // may skip blocks that are cached or being read for someone else. Otherwise
  // it asks at each change of clip and reads every byte for itself.
  bool interchangeable = true;
};

// A viewer's dwell is the mean time between its jumps. This one is assumed
// unless the viewer states another.
inline constexpr absl::Duration kDefaultDwell = absl::Seconds(20);
// No shorter dwell is reserved for, which bounds one viewer's share.
inline constexpr absl::Duration kShortestDwell = absl::Seconds(2);

// The block reads that a jump throws away: the read-ahead, and on average half
// of the block that was playing. This is M in BubbleUp.
inline double ReadsLostPerJump(double blocks_per_second,
                               absl::Duration read_ahead) {
  return blocks_per_second * absl::ToDoubleSeconds(read_ahead) + 0.5;
}

}  // namespace segue
