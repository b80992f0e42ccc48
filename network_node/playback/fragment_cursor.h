// Cuts what a viewer has asked for into the pieces that are sent, in order.
#pragma once

#include <cstdint>
#include <optional>

#include "absl/status/statusor.h"
#include "common/mp4/excerpt.h"
#include "network_node/fetch/clip.h"
#include "network_node/playback/cue.h"

namespace segue {

// The part of an alternate sound track that plays with a piece.
struct AudioPiece {
  // Null if the piece plays its own sound.
  ClipPtr clip;
  // Its place in ClipSummary.audio_tracks.
  int track = 0;
  // Whole fragments of it, from this one on. Preroll has none.
  int fragment = 0;
  int64_t offset = 0;
  int64_t length = 0;
};

// What is sent in one go: a fragment, the keyframe of one, a block, or the part
// of a byte range that one read holds.
struct Piece {
  // The rendition that disk time is reserved for. A stream that adapts reserves
  // for the lowest, and reads any other in spare time.
  const ClipPtr& reserved() const {
    return title == nullptr ? clip : title->lower.back();
  }
  bool is_reserved() const { return clip == reserved(); }
  // The index of its alternate sound track, or null.
  const ClipIndex* audio_index() const {
    return audio.clip == nullptr ? nullptr : &audio.clip->index;
  }

  // The rendition that it belongs to.
  ClipPtr clip;
  // Rendition 0, if the run may change between several. Otherwise null.
  ClipPtr title;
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
  // What the run shows of this rendition, and whether this is the first piece
  // of that. It then does not follow on from the fragment before.
  mp4::Excerpt excerpt;
  bool begins_excerpt = false;
  // On a first piece that begins with a keyframe: the bytes up to that
  // picture's end. Otherwise 0.
  int64_t picture_bytes = 0;
  // The offset beyond which the cue or range needs nothing.
  int64_t run_end = 0;
  AudioPiece audio;
};

class FragmentCursor {
 public:
  // Checks the cue against the clip. The result has at least one piece. If it
  // `adapts`, and the cue names no height, it starts on the lowest rendition.
  static absl::StatusOr<FragmentCursor> ForCue(const ClipPtr& clip,
                                               const Cue& cue, Format format,
                                               uint64_t request_id,
                                               bool adapts = false);
  // Goes through a range of the stored bytes, read by read or else block by
  // block. The range must not be empty. `plays` says whether a viewer waits for
  // its first picture.
  FragmentCursor(ClipPtr clip, int64_t offset, int64_t length, bool plays,
                 bool by_reads);

  bool done() const { return !next_.has_value(); }
  // These two need !done().
  const Piece& next() const { return *next_; }
  Piece Take();

  // Goes on from `piece`, which is next() or one that was taken, in that
  // rendition. Between keyframes, another rendition begins with preroll.
  void ContinueFrom(Piece piece, int rendition);
  // Makes next() the first piece of the run of that request.
  void Relabel(uint64_t request_id) { next_->begins_run = request_id; }

 private:
  explicit FragmentCursor(Format format) : format_(format) {}

  static void BeginExcerpt(const mp4::Excerpt& excerpt, Piece& piece);

  // Each completes `piece` from its fragment or, for a block, its offset and
  // time. A still is a keyframe that fast-forward or rewind shows alone.
  static void SetFragment(Piece& piece);
  void SetBlock(Piece& piece) const;
  void SetStill(Piece& piece, const Piece* before);

  Format format_ = Format::kBlocks;
  // Whether the pieces of Format::kBlocks are whole reads.
  bool by_reads_ = false;
  std::optional<Piece> next_;
  // In fast-forward and rewind: the keyframe after `next_`.
  std::optional<int> next_still_;
  // A change of speed is a jump, and admission has reserved for a jump's reads.
  int64_t prepaid_blocks_ = 2;
};

}  // namespace segue
