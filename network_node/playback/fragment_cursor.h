// The pieces of a clip that a cue plays, in order.
#pragma once

#include <cstdint>
#include <optional>

#include "absl/status/statusor.h"
#include "network_node/fetch/clip.h"
#include "network_node/playback/cue.h"

namespace segue {

// A fragment, the keyframe of one, or a block.
struct Piece {
  ClipPtr clip;
  int fragment = 0;
  int64_t offset = 0;
  int64_t length = 0;
  absl::Duration clip_time;
  // For how long the viewer sees it.
  absl::Duration shown;
  int speed = 1;
};

class FragmentCursor {
 public:
  // Checks the cue against the clip. An itinerary has at least one piece.
  static absl::StatusOr<FragmentCursor> Plan(ClipPtr clip, const Cue& cue,
                                             Format format);

  bool done() const { return !next_.has_value(); }
  // These two need !done().
  const Piece& next() const { return *next_; }
  Piece Take();

 private:
  FragmentCursor(Format format, int end_fragment)
      : format_(format), end_fragment_(end_fragment) {}

  // Each fills in `piece` from its fragment, or for a block its offset and
  // time.
  void SetFragment(Piece& piece) const;
  void SetBlock(Piece& piece) const;
  void SetStill(Piece& piece, const Piece* before);

  Format format_;
  int end_fragment_;
  std::optional<Piece> next_;
  // When scanning: the keyframe after `next_`.
  std::optional<int> next_still_;
  // A scan begins with a jump, and the reserve for jumps pays for these.
  int64_t prepaid_blocks_ = 2;
};

}  // namespace segue
