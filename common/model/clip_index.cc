#include "common/model/clip_index.h"

#include <algorithm>

#include "absl/strings/str_cat.h"

namespace segue {
namespace {

// Far above any real fragment, and low enough that totals cannot overflow.
constexpr int64_t kMaxFragmentBytes = int64_t{1} << 30;
constexpr int64_t kMaxFragmentUs = int64_t{3600} * 1000 * 1000;

int IntervalOf(const std::vector<int64_t>& starts, int64_t value) {
  const auto after = std::upper_bound(starts.begin(), starts.end() - 1, value);
  return std::max(0, static_cast<int>(after - starts.begin()) - 1);
}

}  // namespace

absl::StatusOr<ClipIndex> ClipIndex::FromProto(v1::ClipIndex proto) {
  if (proto.version() > kClipIndexVersion) {
    return absl::FailedPreconditionError(
        absl::StrCat("the clip's index has format version ", proto.version(),
                     ", newer than this Segue reads; upgrade Segue"));
  }
  const int count = proto.fragment_bytes_size();
  if (count == 0 || proto.fragment_duration_us_size() != count ||
      proto.fragment_keyframe_bytes_size() != count ||
      proto.fragment_keyframe_bytes(0) <= 0 || proto.header_bytes() < 0 ||
      proto.header_bytes() > kMaxFragmentBytes) {
    return absl::DataLossError("the clip's index is malformed");
  }
  ClipIndex index;
  index.offsets_ = {proto.header_bytes()};
  index.times_us_ = {0};
  for (int i = 0; i < count; ++i) {
    const int64_t bytes = proto.fragment_bytes(i);
    const int64_t duration_us = proto.fragment_duration_us(i);
    const int64_t keyframe_bytes = proto.fragment_keyframe_bytes(i);
    if (bytes <= 0 || bytes > kMaxFragmentBytes || duration_us <= 0 ||
        duration_us > kMaxFragmentUs || keyframe_bytes < 0 ||
        keyframe_bytes > bytes) {
      return absl::DataLossError(
          absl::StrCat("fragment ", i, " of the clip's index is malformed"));
    }
    index.offsets_.push_back(index.offsets_.back() + bytes);
    index.times_us_.push_back(index.times_us_.back() + duration_us);
  }
  index.proto_ = std::move(proto);
  return index;
}

int ClipIndex::FragmentAtOffset(int64_t offset) const {
  return IntervalOf(offsets_, offset);
}

int ClipIndex::FragmentAtTime(absl::Duration time) const {
  return IntervalOf(times_us_, absl::ToInt64Microseconds(time));
}

int ClipIndex::KeyframeAtOrBefore(absl::Duration time) const {
  int fragment = FragmentAtTime(time);
  while (!IsKeyframe(fragment)) --fragment;
  return fragment;
}

absl::Duration ClipIndex::TimeOfByte(int64_t offset) const {
  const int fragment = FragmentAtOffset(offset);
  const double share = static_cast<double>(offset - Offset(fragment)) /
                       static_cast<double>(proto_.fragment_bytes(fragment));
  return Time(fragment) +
         (Time(fragment + 1) - Time(fragment)) * std::clamp(share, 0.0, 1.0);
}

double ClipIndex::PeakBytesPerSecond(absl::Duration window) const {
  const auto rate = [this](int first, int end) {
    return static_cast<double>(Offset(end) - Offset(first)) /
           absl::ToDoubleSeconds(Time(end) - Time(first));
  };
  double peak = rate(0, fragment_count());
  int first = 0;
  for (int end = 1; end <= fragment_count(); ++end) {
    while (first + 1 < end && Time(end) - Time(first + 1) >= window) ++first;
    if (Time(end) - Time(first) >= window) {
      peak = std::max(peak, rate(first, end));
    }
  }
  return peak;
}

int64_t ClipIndex::MemoryBytes() const {
  return static_cast<int64_t>(proto_.SpaceUsedLong() +
                              2 * offsets_.size() * sizeof(int64_t));
}

}  // namespace segue
