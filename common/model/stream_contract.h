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

// How an admitted stream must ask for its reads. To want a read is to ask the
// coordinator for it, and a grant is the permission to do it. After each start
// or jump it:
//
//  1. wants, as kStart or kUrgent, the first read and every further one that
//     begins to play within `opening`;
//  2. starts to play when what plays within `opening` has arrived or, if
//     `policy_starts_play`, when a grant says so;
//  3. from then on wants each read, in order and as kTimed, `read_ahead` before
//     it begins to play.
struct StreamContract {
  absl::Duration opening;
  absl::Duration read_ahead;
  bool policy_starts_play = false;
  // The stream may move to any clip that is no faster without asking again, and
  // may skip blocks that are cached or being read for someone else. Otherwise
  // it asks at each change of clip and reads every byte for itself.
  bool interchangeable = true;
  // The first read begins at the keyframe and ends at Layout::FirstReadEnd(),
  // and the others end at Layout::ReadEnd(). Otherwise each is one whole block.
  bool long_reads = false;
  // The disk time, in block reads, that one jump throws away. 0 if the policy
  // does not count that.
  double reads_per_jump = 0;
};

// The read-ahead that is left beyond the default policy's safety margin. A
// stream can ride out a burst of its clip's rate for this long.
inline constexpr absl::Duration kBurstAllowance = absl::Seconds(1);

// A viewer's dwell is the mean time between its jumps. This one is assumed
// unless the viewer states another.
inline constexpr absl::Duration kDefaultDwell = absl::Seconds(20);
// No shorter dwell is reserved for, which bounds one viewer's share.
inline constexpr absl::Duration kShortestDwell = absl::Seconds(2);

}  // namespace segue
