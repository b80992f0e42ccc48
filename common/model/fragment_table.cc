#include "common/model/fragment_table.h"

#include <algorithm>
#include <bit>
#include <map>
#include <tuple>
#include <vector>

namespace segue {

FragmentTable::Iterator::Iterator(const FragmentTable& table, int group)
    : table_(&table),
      number_(group * kGroup),
      offset_(table.group_offsets_[group]),
      time_us_(table.group_times_us_[group]) {}

FragmentTable::Fragment FragmentTable::Iterator::operator*() const {
  const FragmentTable& table = *table_;
  const int64_t shape = table.shapes_[number_];
  return {
      .offset = offset_,
      .bytes = table.bytes_[number_],
      .time = time(),
      .duration = absl::Microseconds(table.shape_durations_us_[shape]),
      .keyframe_bytes = table.KeyframeBytes(number_),
      .video_samples = static_cast<uint32_t>(table.shape_video_samples_[shape]),
      .audio_samples =
          static_cast<uint32_t>(table.shape_audio_samples_[shape])};
}

FragmentTable::FragmentTable(const v1::ClipIndex& proto)
    : size_(proto.fragment_bytes_size()),
      bytes_(std::vector<int64_t>(proto.fragment_bytes().begin(),
                                  proto.fragment_bytes().end())) {
  PackShapes(proto);
  PackKeyframes(proto);
  PackPositions(proto);
}

void FragmentTable::PackShapes(const v1::ClipIndex& proto) {
  const auto count_at = [](const auto& counts, int i) -> int64_t {
    return i < counts.size() ? counts[i] : 0;
  };
  std::map<std::tuple<int64_t, int64_t, int64_t>, int64_t> dictionary;
  std::vector<int64_t> shapes;
  std::vector<int64_t> durations_us;
  std::vector<int64_t> video_samples;
  std::vector<int64_t> audio_samples;
  for (int i = 0; i < size_; ++i) {
    const int64_t duration_us = proto.fragment_duration_us(i);
    const int64_t video = count_at(proto.fragment_video_samples(), i);
    const int64_t audio = count_at(proto.fragment_audio_samples(), i);
    const auto [entry, added] = dictionary.try_emplace(
        {duration_us, video, audio}, std::ssize(durations_us));
    shapes.push_back(entry->second);
    if (!added) continue;
    durations_us.push_back(duration_us);
    video_samples.push_back(video);
    audio_samples.push_back(audio);
  }
  shapes_ = PackedArray(shapes);
  shape_durations_us_ = PackedArray(durations_us);
  shape_video_samples_ = PackedArray(video_samples);
  shape_audio_samples_ = PackedArray(audio_samples);
}

void FragmentTable::PackKeyframes(const v1::ClipIndex& proto) {
  std::vector<int64_t> bytes;
  std::vector<int64_t> masks;
  std::vector<int64_t> before;
  for (int i = 0; i < size_; ++i) {
    if (i % kGroup == 0) {
      masks.push_back(0);
      before.push_back(std::ssize(bytes));
    }
    if (proto.fragment_keyframe_bytes(i) == 0) continue;
    masks.back() |= int64_t{1} << i % kGroup;
    bytes.push_back(proto.fragment_keyframe_bytes(i));
  }
  keyframe_bytes_ = PackedArray(bytes);
  keyframe_masks_ = PackedArray(masks);
  keyframes_before_ = PackedArray(before);
}

void FragmentTable::PackPositions(const v1::ClipIndex& proto) {
  std::vector<int64_t> offsets;
  std::vector<int64_t> times_us;
  end_offset_ = proto.header_bytes();
  for (int i = 0; i < size_; ++i) {
    if (i % kGroup == 0) {
      offsets.push_back(end_offset_);
      times_us.push_back(end_us_);
    }
    end_offset_ += proto.fragment_bytes(i);
    end_us_ += proto.fragment_duration_us(i);
  }
  group_offsets_ = PackedArray(offsets);
  group_times_us_ = PackedArray(times_us);
}

int64_t FragmentTable::KeyframeBytes(int fragment) const {
  if (!IsKeyframe(fragment)) return 0;
  const int group = fragment / kGroup;
  const uint64_t earlier = static_cast<uint64_t>(keyframe_masks_[group]) &
                           ((uint64_t{1} << fragment % kGroup) - 1);
  return keyframe_bytes_[keyframes_before_[group] + std::popcount(earlier)];
}

FragmentTable::Iterator FragmentTable::Seek(int fragment) const {
  Iterator at(*this, std::min(fragment, size_ - 1) / kGroup);
  while (at.number_ < fragment) ++at;
  return at;
}

template <int64_t FragmentTable::Iterator::*kPosition>
FragmentTable::Iterator FragmentTable::Search(const PackedArray& starts,
                                              int64_t value) const {
  int group = 0;
  for (int left = (size_ - 1) / kGroup + 1; left > 1; left -= left / 2) {
    const int middle = group + left / 2;
    group = starts[middle] <= value ? middle : group;
  }
  Iterator at(*this, group);
  for (Iterator next = at; at.number_ + 1 < size_; at = next) {
    ++next;
    if (next.*kPosition > value) break;
  }
  return at;
}

FragmentTable::Iterator FragmentTable::SeekOffset(int64_t offset) const {
  return Search<&Iterator::offset_>(group_offsets_, offset);
}

FragmentTable::Iterator FragmentTable::SeekTime(absl::Duration time) const {
  return Search<&Iterator::time_us_>(group_times_us_,
                                     absl::ToInt64Microseconds(time));
}

int64_t FragmentTable::HeapBytes() const {
  size_t bytes = 0;
  for (const PackedArray* array :
       {&bytes_, &shapes_, &shape_durations_us_, &shape_video_samples_,
        &shape_audio_samples_, &keyframe_bytes_, &group_offsets_,
        &group_times_us_, &keyframe_masks_, &keyframes_before_}) {
    bytes += array->HeapBytes();
  }
  return static_cast<int64_t>(bytes);
}

}  // namespace segue
