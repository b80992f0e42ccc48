// The samples of one track, as FFmpeg wrote them to a fragmented MP4.
#pragma once

#include <cstdint>
#include <deque>
#include <string>

#include "absl/status/statusor.h"
#include "tools/packager/media_file.h"

namespace segue::packager {

enum class SampleKind : uint8_t {
  kDependent,
  // Decoding can start here, even straight after another clip.
  kKeyframe,
  // The same, once the splicer has marked the break; see v1::OpenKeyframe.
  kOpenKeyframe,
  // Decoded only for the sake of others; the source's edit list hides it.
  kHidden,
  // Not in the file: the encoding's frame of silence.
  kSilence,
};

struct Sample {
  bool IsKeyframe() const {
    return kind == SampleKind::kKeyframe || kind == SampleKind::kOpenKeyframe;
  }

  int64_t offset = 0;
  // When it is shown or heard.
  int64_t ticks = 0;
  uint32_t bytes = 0;
  SampleKind kind = SampleKind::kDependent;
};

struct Track {
  MediaFile file;
  // The one box of `stsd`.
  std::string sample_entry;
  // The matrix, width and height of `tkhd`.
  std::string geometry;
  // In decoding order. A deque, since a growing vector needs thrice the memory.
  std::deque<Sample> samples;
  // Of the last sample; 0 if unknown.
  int64_t last_duration_ticks = 0;
};

// Reads a file of one track. Any contents are safe. Every sample that the file
// calls a sync sample is given as a keyframe.
absl::StatusOr<Track> ReadTrack(MediaFile file);

}  // namespace segue::packager
