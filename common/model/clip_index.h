// Maps between play times and byte offsets in a clip, fragment by fragment.
#pragma once

#include <cstdint>
#include <memory>
#include <utility>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "common/model/fragment_table.h"
#include "segue/v1/media.pb.h"

namespace segue {

inline constexpr uint32_t kClipIndexVersion = 1;

// A validated v1::ClipIndex, with each fragment's offset and time. Immutable.
// Copies share their memory.
class ClipIndex {
 public:
  using Fragment = FragmentTable::Fragment;
  using Iterator = FragmentTable::Iterator;

  // `file_offset` is where the video begins in the stored clip, which is not 0
  // for a lower rendition. It is added to every offset, and to video_bytes().
  static absl::StatusOr<ClipIndex> FromProto(v1::ClipIndex proto,
                                             int64_t file_offset = 0);

  // The stored index without its five fragment_* arrays, which At() replaces.
  const v1::ClipIndex& proto() const { return shared_->proto; }
  int64_t file_offset() const { return shared_->file_offset; }
  int fragment_count() const { return table().size(); }
  int64_t video_bytes() const { return table().end_offset(); }
  absl::Duration duration() const { return table().end_time(); }
  bool is_mp4() const { return !proto().init_segment().empty(); }

  Fragment At(int fragment) const { return *Seek(fragment); }
  bool IsKeyframe(int fragment) const { return table().IsKeyframe(fragment); }

  // Where and when a fragment begins; fragment_count() gives the clip's end.
  int64_t Offset(int fragment) const { return Seek(fragment).offset(); }
  absl::Duration Time(int fragment) const { return Seek(fragment).time(); }

  // For reading fragments in order, which is cheaper than At() for each.
  Iterator Seek(int fragment) const { return table().Seek(fragment); }
  Iterator begin() const { return Seek(0); }
  Iterator end() const { return Seek(fragment_count()); }

  // These clamp to the first and last fragment.
  int FragmentAtOffset(int64_t offset) const;
  int FragmentAtTime(absl::Duration time) const;
  int KeyframeAtOrBefore(absl::Duration time) const;

  // When a byte plays, taking the rate within a fragment as constant.
  absl::Duration TimeOfByte(int64_t offset) const;

  // The highest rate over any `window` of the clip, or its mean if shorter.
  double PeakBytesPerSecond(absl::Duration window) const;

  // The greatest bytes / (duration + `lead`) of any run of whole fragments, and
  // at least the mean rate. A viewer who is sent this rate, from `lead` before
  // playing, never runs out of video, wherever playback starts.
  double SustainedBytesPerSecond(absl::Duration lead) const;

  // Includes the memory that copies share.
  int64_t MemoryBytes() const;

 private:
  struct Shared {
    v1::ClipIndex proto;
    FragmentTable table;
    int64_t file_offset = 0;
  };

  explicit ClipIndex(std::shared_ptr<const Shared> shared)
      : shared_(std::move(shared)) {}

  const FragmentTable& table() const { return shared_->table; }

  std::shared_ptr<const Shared> shared_;
};

}  // namespace segue
