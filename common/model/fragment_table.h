// A clip's fragments in under five bytes each, so that a network node can keep
// the indexes of a whole library in memory.
#pragma once

#include <cstdint>

#include "absl/time/time.h"
#include "common/model/packed_array.h"
#include "segue/v1/media.pb.h"

namespace segue {

// Sizes are bit-packed, the few combinations of duration and sample counts that
// recur are kept in a dictionary, and only the first fragment of each group has
// its offset and time stored. A lookup scans at most one group. Immutable.
class FragmentTable {
 public:
  struct Fragment {
    int64_t offset = 0;
    int64_t bytes = 0;
    absl::Duration time;
    absl::Duration duration;
    // From `offset` to the end of the keyframe; 0 if it opens with none.
    int64_t keyframe_bytes = 0;
    // These are 0 if the stored index does not give them.
    uint32_t video_samples = 0;
    uint32_t audio_samples = 0;
  };

  // The start of a fragment, or the clip's end. Advances in constant time. The
  // table must outlive it.
  class Iterator {
   public:
    int number() const { return number_; }
    int64_t offset() const { return offset_; }
    absl::Duration time() const { return absl::Microseconds(time_us_); }

    // These two must not be called at the clip's end.
    Fragment operator*() const;
    Iterator& operator++() {
      offset_ += table_->bytes_[number_];
      time_us_ += table_->DurationUs(number_);
      ++number_;
      return *this;
    }

    bool operator==(const Iterator& other) const {
      return number_ == other.number_;
    }

   private:
    friend class FragmentTable;
    Iterator(const FragmentTable& table, int group);

    const FragmentTable* table_;
    int number_;
    int64_t offset_;
    int64_t time_us_;
  };

  // `proto` must have passed the checks in ClipIndex::FromProto().
  explicit FragmentTable(const v1::ClipIndex& proto);

  int size() const { return size_; }
  int64_t end_offset() const { return end_offset_; }
  absl::Duration end_time() const { return absl::Microseconds(end_us_); }

  bool IsKeyframe(int fragment) const {
    return (keyframe_masks_[fragment / kGroup] >> fragment % kGroup & 1) != 0;
  }

  // `fragment` may be size(), which gives the clip's end.
  Iterator Seek(int fragment) const;
  // These clamp to the first and last fragment.
  Iterator SeekOffset(int64_t offset) const;
  Iterator SeekTime(absl::Duration time) const;

  int64_t HeapBytes() const;

 private:
  static constexpr int kGroup = 32;

  void PackShapes(const v1::ClipIndex& proto);
  void PackKeyframes(const v1::ClipIndex& proto);
  void PackPositions(const v1::ClipIndex& proto);

  int64_t DurationUs(int fragment) const {
    return shape_durations_us_[shapes_[fragment]];
  }
  int64_t KeyframeBytes(int fragment) const;
  // Returns the last fragment whose position is at most `value`, or else the
  // first. `starts` holds that position for each group.
  template <int64_t Iterator::*kPosition>
  Iterator Search(const PackedArray& starts, int64_t value) const;

  int size_ = 0;
  int64_t end_offset_ = 0;
  int64_t end_us_ = 0;

  // One entry for each fragment. A shape is an entry of the dictionary.
  PackedArray bytes_;
  PackedArray shapes_;
  // One entry for each shape.
  PackedArray shape_durations_us_;
  PackedArray shape_video_samples_;
  PackedArray shape_audio_samples_;
  // One entry for each keyframe.
  PackedArray keyframe_bytes_;
  // One entry for each group. A mask has a bit for each fragment of its group.
  PackedArray group_offsets_;
  PackedArray group_times_us_;
  PackedArray keyframe_masks_;
  PackedArray keyframes_before_;
};

}  // namespace segue
