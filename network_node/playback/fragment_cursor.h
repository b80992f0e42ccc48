// Cuts what a viewer has asked for into the pieces that are sent, in order.
#pragma once

#include <cstdint>
#include <optional>

#include "absl/status/statusor.h"
#include "network_node/fetch/clip.h"
#include "network_node/playback/cue.h"

namespace segue {

// What is sent in one go: a fragment, the keyframe of one, or part of a block.
struct Piece {
  ClipPtr clip;
  int fragment = 0;
  // Its bytes in the stored clip.
  int64_t offset = 0;
  int64_t length = 0;
  absl::Duration clip_time;
  // For how long the viewer sees it.
  absl::Duration shown;
  int speed = 1;
  // On the first piece of a cue: the id of the request that asked for it.
  std::optional<uint64_t> begins_run;
};

class FragmentCursor {
 public:
  // Checks the cue against the clip. The result has at least one piece.
  static absl::StatusOr<FragmentCursor> ForCue(ClipPtr clip, const Cue& cue,
                                               Format format,
                                               uint64_t request_id);
  // Goes through a range of the stored bytes, block by block. The range must
  // not be empty.
  FragmentCursor(ClipPtr clip, int64_t offset, int64_t length);

  bool done() const { return !next_.has_value(); }
  // These two need !done().
  const Piece& next() const { return *next_; }
  Piece Take();

 private:
  FragmentCursor(Format format, int end_fragment)
      : format_(format), end_fragment_(end_fragment) {}

  // Each completes `piece` from its fragment or, for a block, its offset and
  // time. A still is a keyframe that fast-forward or rewind shows alone.
  void SetFragment(Piece& piece) const;
  void SetBlock(Piece& piece) const;
  void SetStill(Piece& piece, const Piece* before);

  Format format_ = Format::kBlocks;
  int end_fragment_ = 0;
  // With Format::kBlocks: the offset at which the last piece ends.
  int64_t end_offset_ = 0;
  std::optional<Piece> next_;
  // In fast-forward and rewind: the keyframe after `next_`.
  std::optional<int> next_still_;
  // A change of speed is a jump, and admission has reserved for a jump's reads.
  int64_t prepaid_blocks_ = 2;
};

}  // namespace segue
