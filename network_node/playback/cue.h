// What a viewer asks to play.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "absl/time/time.h"
#include "common/model/ids.h"

namespace segue {

struct Cue {
  std::string clip;
  // Play starts at the keyframe at or before this time,
  absl::Duration at;
  // and stops at the end of the fragment that holds this one.
  absl::Duration until = absl::InfiniteDuration();
  // 1, or 2 to 32 to fast-forward, or -2 to -32 to rewind.
  int speed = 1;
  // With Format::kBlocks: start at this block, in place of `at`.
  std::optional<int64_t> block;
  // If set, the cue is refused once the name belongs to another clip.
  std::optional<ClipId> clip_id;
  // With Format::kBlocks and no `block`: start at the keyframe's own first
  // byte, with a piece that is a block long.
  bool from_keyframe = false;
  // At a speed of 1: start and stop at the very frames; see mp4::Excerpt.
  bool exact = false;
  // If not 0, play the best rendition that is at most this high, and no other.
  int height = 0;
  // The id or language of the sound track; see FindAudioTrack().
  std::string audio;
  // If not 0, the number of an opening that the viewer has been sent and is
  // playing. The run carries on from its end.
  uint32_t opening = 0;
};

enum class Format {
  // Whole MP4 fragments on one rising timeline, sent at the speed of play.
  kMp4,
  // The stored blocks, each a read-ahead before it plays.
  kBlocks,
};

}  // namespace segue
