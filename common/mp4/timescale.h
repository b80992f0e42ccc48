// The timescale and track numbers that all clips share, so that their fragments
// can follow one another.
#pragma once

#include <cstdint>

#include "absl/time/time.h"

namespace segue::mp4 {

// A frame is a whole number of ticks at every usual rate, 23.976 included.
inline constexpr int64_t kTicksPerSecond = 360'000;
// No clip's pictures are decoded further ahead of their time than this.
inline constexpr int64_t kMaxReorderTicks = kTicksPerSecond / 2;

inline constexpr uint32_t kVideoTrack = 1;
inline constexpr uint32_t kAudioTrack = 2;

// `count` periods of 1/`rate` s, to the nearest tick.
constexpr int64_t ToTicks(int64_t count, int64_t rate) {
  return count / rate * kTicksPerSecond +
         (count % rate * kTicksPerSecond + rate / 2) / rate;
}

inline int64_t ToTicks(absl::Duration time) {
  return ToTicks(absl::ToInt64Microseconds(time), 1'000'000);
}

inline absl::Duration FromTicks(int64_t ticks) {
  return absl::Seconds(ticks) / kTicksPerSecond;
}

}  // namespace segue::mp4
