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
  // An HEVC CRA picture: a keyframe once the splicer has rewritten it as BLA.
  kOpenKeyframe,
  // Decoded as a reference but never shown, because an edit list hides it.
  kHidden,
  // Stands for the encoding's frame of silence, and has no bytes in the file.
  kSilence,
};

struct Sample {
  bool IsKeyframe() const {
    return kind == SampleKind::kKeyframe || kind == SampleKind::kOpenKeyframe;
  }

  int64_t offset = 0;
  // The presentation time.
  int64_t ticks = 0;
  uint32_t bytes = 0;
  SampleKind kind = SampleKind::kDependent;
};

struct Track {
  MediaFile file;
  // The sample entry: the first box inside `stsd`.
  std::string sample_entry;
  // The matrix, width and height of `tkhd`.
  std::string geometry;
  // In decoding order. A deque, since a growing vector needs thrice the memory.
  std::deque<Sample> samples;
  // The duration of the last sample, or 0 if unknown.
  int64_t last_duration_ticks = 0;
};

// Parses a fragmented MP4 of one track, and fails if it is malformed. Every
// sample that the file flags as a sync sample is marked as a keyframe.
absl::StatusOr<Track> ReadTrack(MediaFile file);

}  // namespace segue::packager
