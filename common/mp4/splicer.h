// Joins fragments of any clips into one MP4 on one rising timeline.
#pragma once

#include "absl/strings/cord.h"
#include "absl/time/time.h"
#include "common/clip_index.h"

namespace segue {

// Works from the index alone, and copies none of the samples.
class Splicer {
 public:
  struct Run {
    // To send first. Empty when the player already has the right one.
    absl::Cord init_segment;
    // Where on the timeline the run's first picture is shown.
    absl::Duration starts_at;
  };

  // Begins a run at a keyframe fragment, after all that was given out before.
  // A run holds either consecutive Fragment()s or, if `stills`, Still()s.
  Run Begin(const ClipIndex& index, int fragment, bool stills);

  // Retimes one stored fragment.
  absl::Cord Fragment(const ClipIndex& index, int fragment, absl::Cord bytes);

  // Makes a fragment that shows one keyframe for `shown`, from the first
  // `fragment_keyframe_bytes` of a stored one.
  absl::Cord Still(const ClipIndex& index, int fragment, absl::Cord bytes,
                   absl::Duration shown);
};

}  // namespace segue
