// Puts a clip's tracks on one timeline that starts at zero and has no gaps.
#pragma once

#include <cstdint>
#include <optional>

#include "segue/v1/media.pb.h"
#include "tools/packager/track.h"

namespace segue::packager {

// A track that is absent has no encoding and no samples.
struct Tracks {
  Track video;
  Track audio;
  std::optional<v1::VideoEncoding> video_encoding;
  std::optional<v1::AudioEncoding> audio_encoding;
};

struct Timeline {
  // The timestamp, before retiming, that became time 0.
  int64_t start_ticks = 0;
  int64_t end_ticks = 0;
  // The end of the last audio frame, which is within a frame of `end_ticks`.
  int64_t audio_end_ticks = 0;
  // The longest time that one video frame stays on screen.
  int64_t longest_frame_ticks = 0;
};

// Drops the end of tracks that were cut short: each track's last sample if
// `last_may_be_partial`, and video frames that are shown after a lost one.
void TrimTruncatedEnd(bool last_may_be_partial, Tracks& tracks);

// Retimes the samples. `origin_ticks` is where the input starts; sound before
// that is there only to prime the decoder.
//
// The clip starts and ends with the picture, unless sound runs noticeably
// outside it; then the first or last picture is held. Silence fills every gap
// in the sound. Audio and video stay in sync.
Timeline AlignTracks(int64_t origin_ticks, Tracks& tracks);

// Retimes a new audio track in the same way, for video that is already on
// `timeline`.
void AlignAudio(int64_t origin_ticks, Tracks& tracks, Timeline& timeline);

// Retimes an alternate sound track, which has no video, for the clip whose
// timeline is `clip`. Its first frame starts at exactly 0, for which the track
// moves by at most half a frame. It is padded with silence or cut, and ends
// within half a frame of the clip. Returns nothing if none of it is in the
// clip.
std::optional<Timeline> AlignAlternate(const Timeline& clip, Tracks& tracks);

}  // namespace segue::packager
