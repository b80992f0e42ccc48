// Maps between play times and byte offsets in a clip, fragment by fragment.
#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "segue/v1/media.pb.h"

namespace segue {

inline constexpr uint32_t kClipIndexVersion = 1;

// A validated v1::ClipIndex, with each fragment's offset and time. Immutable.
class ClipIndex {
 public:
  static absl::StatusOr<ClipIndex> FromProto(v1::ClipIndex proto);

  const v1::ClipIndex& proto() const { return proto_; }
  int fragment_count() const { return proto_.fragment_bytes_size(); }
  int64_t video_bytes() const { return offsets_.back(); }
  absl::Duration duration() const { return Time(fragment_count()); }
  bool is_mp4() const { return !proto_.init_segment().empty(); }

  // Where and when a fragment begins; fragment_count() gives the clip's end.
  int64_t Offset(int fragment) const { return offsets_[fragment]; }
  absl::Duration Time(int fragment) const {
    return absl::Microseconds(times_us_[fragment]);
  }
  bool IsKeyframe(int fragment) const {
    return proto_.fragment_keyframe_bytes(fragment) > 0;
  }

  // These clamp to the first and last fragment.
  int FragmentAtOffset(int64_t offset) const;
  int FragmentAtTime(absl::Duration time) const;
  int KeyframeAtOrBefore(absl::Duration time) const;

  // When a byte plays, taking the rate within a fragment as constant.
  absl::Duration TimeOfByte(int64_t offset) const;

  // The highest rate over any `window` of the clip, or its mean if shorter.
  double PeakBytesPerSecond(absl::Duration window) const;

  int64_t MemoryBytes() const;

 private:
  ClipIndex() = default;

  v1::ClipIndex proto_;
  std::vector<int64_t> offsets_;
  std::vector<int64_t> times_us_;
};

}  // namespace segue
