// Reads and writes a fragment's header: its `moof` box and the start of `mdat`.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "absl/strings/string_view.h"

namespace segue::mp4 {

struct SampleRow {
  uint32_t duration_ticks = 0;
  uint32_t bytes = 0;
  // Video only: the composition offset, from decode time to display time.
  uint32_t offset_ticks = 0;

  bool operator==(const SampleRow&) const = default;
};

struct TrackRun {
  int64_t Bytes() const;
  int64_t DurationTicks() const;

  int64_t decode_ticks = 0;
  std::vector<SampleRow> samples;

  bool operator==(const TrackRun&) const = default;
};

// The video samples follow the header, and the audio samples follow those.
struct FragmentHeader {
  static int64_t Size(int64_t video_samples, int64_t audio_samples);

  // Reads each field at the offset that the sample counts imply. Returns
  // nothing unless `bytes` are exactly what Serialize() makes of the result.
  static std::optional<FragmentHeader> Read(absl::string_view bytes,
                                            uint32_t video_samples,
                                            uint32_t audio_samples);

  std::string Serialize() const;

  uint32_t sequence = 0;
  // Whether the first video sample is a keyframe. No later sample ever is.
  bool keyframe = false;
  TrackRun video;
  TrackRun audio;

  bool operator==(const FragmentHeader&) const = default;
};

}  // namespace segue::mp4
