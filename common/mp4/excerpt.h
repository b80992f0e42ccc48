// The part of a clip that a run shows, cut either at fragments or at frames.
#pragma once

#include <cstdint>
#include <vector>

#include "absl/time/time.h"
#include "common/model/clip_index.h"
#include "common/mp4/fragment_header.h"

namespace segue::mp4 {

// Null unless the fragment begins with an open keyframe.
const v1::OpenKeyframe* FindOpenKeyframe(const ClipIndex& index,
                                         uint32_t fragment);

// An exact excerpt also carries frames that it does not show, because others
// are decoded from them. Those before its first frame are the preroll.
struct Excerpt {
  // From the keyframe at or before `at`, to the end of the fragment that
  // reaches `until`.
  static Excerpt OfFragments(const ClipIndex& index, absl::Duration at,
                             absl::Duration until);
  // From the frame that is on screen at `at`, up to the one that is on screen
  // at `until`. It has at least one frame. A time that is up to a millisecond
  // early, as a rounded one may be, means the frame that is about to begin.
  static Excerpt OfFrames(const ClipIndex& index, absl::Duration at,
                          absl::Duration until);

  // The fragments to send.
  int first_fragment = 0;
  int end_fragment = 0;
  // When its first frame begins and its last one ends. The index gives only
  // each fragment's mean frame rate, so where that varies these are estimates.
  absl::Duration begins;
  absl::Duration ends;
  // A frame is shown if it ends after the first of these, and by the second.
  absl::Duration shown_after = -absl::InfiniteDuration();
  absl::Duration shown_by = absl::InfiniteDuration();
  // No fewer than the preroll has, and 0 if there is none.
  int64_t preroll_frames = 0;
  // The times for which OfFrames() gives the same frames, in any rendition.
  absl::Duration at;
  absl::Duration until;
};

// A fragment's frames in the order of display, and which of them are shown.
struct FrameSelection {
  // The first frame begins at `time` in the clip. `needs_frame` says that the
  // excerpt has shown none yet.
  FrameSelection(const TrackRun& video, absl::Duration time,
                 const Excerpt& excerpt, bool needs_frame);

  int64_t skipped_ticks() const { return ticks[first]; }
  int64_t shown_ticks() const { return ticks[end] - ticks[first]; }

  // Each frame's place among the samples.
  std::vector<size_t> order;
  // When each begins, counted from the first, and then when the last ends.
  std::vector<int64_t> ticks;
  // The frames from `first` up to `end` are shown.
  size_t first = 0;
  size_t end = 0;
};

// Where on a stream's timeline a fragment's frames go.
struct FramePlacement {
  // The first decoding time, and that of the first preroll frame.
  int64_t decode_ticks = 0;
  // The first frame that is shown.
  int64_t shown_ticks = 0;
  // Whether the frames that follow the last one shown go at the start of its
  // time on screen, or at the end.
  bool hide_early = false;
  // What is added to every composition offset.
  int64_t reorder_delay_ticks = 0;
};

// Drops the samples that no shown frame can depend on, and gives each other
// hidden frame one tick.
void Retime(const FrameSelection& frames, const FramePlacement& place,
            TrackRun& video);

}  // namespace segue::mp4
