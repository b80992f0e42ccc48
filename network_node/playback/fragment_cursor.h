// Cuts what a viewer has asked for into the pieces that are sent, in order.
#pragma once

#include <cstdint>
#include <optional>

#include "absl/status/statusor.h"
#include "network_node/fetch/clip.h"
#include "network_node/playback/cue.h"

namespace segue {

// What is sent in one go: a fragment, the keyframe of one, a block, or the part
// of a byte range that one read holds.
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
  // On a first piece that begins with a keyframe: the bytes up to that
  // picture's end. Otherwise 0.
  int64_t picture_bytes = 0;
  // The offset beyond which the cue or range needs nothing.
  int64_t run_end = 0;
};

class FragmentCursor {
 public:
  // Checks the cue against the clip. The result has at least one piece.
  static absl::StatusOr<FragmentCursor> ForCue(ClipPtr clip, const Cue& cue,
                                               Format format,
                                               uint64_t request_id);
  // Goes through a range of the stored bytes, read by read or else block by
  // block. The range must not be empty. `plays` says whether a viewer waits for
  // its first picture.
  FragmentCursor(ClipPtr clip, int64_t offset, int64_t length, bool plays,
                 bool by_reads);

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
  // Whether the pieces of Format::kBlocks are whole reads.
  bool by_reads_ = false;
  int end_fragment_ = 0;
  std::optional<Piece> next_;
  // In fast-forward and rewind: the keyframe after `next_`.
  std::optional<int> next_still_;
  // A change of speed is a jump, and admission has reserved for a jump's reads.
  int64_t prepaid_blocks_ = 2;
};

}  // namespace segue
