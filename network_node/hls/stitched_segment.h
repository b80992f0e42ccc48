// Makes the segments of an HLS playlist that joins several clips.
//
// Stored fragments each count time from their own clip's start. FFmpeg cannot
// follow such a break in HLS, hls.js leaves a gap at it, and neither can gain
// or lose a sound track. So these segments are retimed as they are sent. All
// that this takes is in the segment's URI, and any node can answer for any
// segment.
#pragma once

#include <cstdint>
#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/cord.h"
#include "absl/strings/string_view.h"
#include "common/model/clip_index.h"
#include "common/mp4/splicer.h"

namespace segue::hls {

struct StitchedSegment {
  enum class Kind {
    kInitSegment,
    // Fragments that follow some other clip, or another place in this one.
    kAfterJoin,
    // Fragments that follow the ones stored before them.
    kContinuation,
    // The first fragment's keyframe, shown for the whole segment's duration.
    kStill,
  };

  // Fails with InvalidArgument if the token does not fit `index`.
  static absl::StatusOr<StitchedSegment> Parse(absl::string_view token,
                                               const ClipIndex& index);

  // Encodes the fields for a URI. The format may change between releases.
  std::string Token() const;

  Kind kind = Kind::kInitSegment;
  // The clip's fragments from `first` up to `end`.
  int first = 0;
  int end = 0;
  // As in Splicer::SegmentPlacement: the segment's start on the playlist's
  // timeline, the clips' longest reorder delay, and whether their parameter
  // sets differ.
  int64_t ticks = 0;
  int64_t reorder_delay_ticks = 0;
  bool restate_video = false;
  // The format of the AAC silence added to a clip without audio; 0 adds none.
  uint32_t silence_rate = 0;
  uint32_t silence_channels = 0;
  // Whether to leave out the sound.
  bool muted = false;
};

// Rewrites a range of a stored clip as one segment. Buffers at most a fragment.
class SegmentMaker {
 public:
  // `index` must outlive this.
  SegmentMaker(const ClipIndex& index, const StitchedSegment& segment);

  // The whole body of a kInitSegment, which needs no stored bytes.
  const absl::Cord& init_segment() const { return init_segment_; }

  int64_t stored_offset() const { return index_.Offset(segment_.first); }
  int64_t stored_bytes() const;

  // Takes the range's next bytes, and returns any output that they complete.
  absl::Cord Take(absl::Cord stored);

 private:
  const ClipIndex& index_;
  const StitchedSegment segment_;
  Splicer splicer_;
  absl::Cord init_segment_;
  int next_;
  absl::Cord pending_;
};

}  // namespace segue::hls
