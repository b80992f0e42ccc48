#include "common/model/clip_index.h"

#include <algorithm>

#include "absl/strings/str_cat.h"

namespace segue {
namespace {

// Far above any real fragment, and low enough that totals cannot overflow.
constexpr int64_t kMaxFragmentBytes = int64_t{1} << 30;
constexpr int64_t kMaxFragmentUs = int64_t{3600} * 1000 * 1000;

// Dinkelbach's method needs a handful of passes.
constexpr int kMaxRatePasses = 64;

// The rate of the fragments from `first` up to `end`, given `lead` more time.
double Rate(const ClipIndex::Iterator& first, const ClipIndex::Iterator& end,
            absl::Duration lead = absl::ZeroDuration()) {
  return static_cast<double>(end.offset() - first.offset()) /
         absl::ToDoubleSeconds(end.time() - first.time() + lead);
}

}  // namespace

absl::StatusOr<ClipIndex> ClipIndex::FromProto(v1::ClipIndex proto,
                                               int64_t file_offset) {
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
  }
  proto.set_header_bytes(proto.header_bytes() + file_offset);
  FragmentTable table(proto);
  proto.clear_fragment_bytes();
  proto.clear_fragment_duration_us();
  proto.clear_fragment_keyframe_bytes();
  proto.clear_fragment_video_samples();
  proto.clear_fragment_audio_samples();
  // A cleared field keeps its memory, so the message is copied, not moved.
  return ClipIndex(std::make_shared<const Shared>(
      Shared{proto, std::move(table), file_offset}));
}

int ClipIndex::FragmentAtOffset(int64_t offset) const {
  return table().SeekOffset(offset).number();
}

int ClipIndex::FragmentAtTime(absl::Duration time) const {
  return table().SeekTime(time).number();
}

int ClipIndex::KeyframeAtOrBefore(absl::Duration time) const {
  int fragment = FragmentAtTime(time);
  while (!IsKeyframe(fragment)) --fragment;
  return fragment;
}

absl::Duration ClipIndex::TimeOfByte(int64_t offset) const {
  const Fragment fragment = *table().SeekOffset(offset);
  const double share = static_cast<double>(offset - fragment.offset) /
                       static_cast<double>(fragment.bytes);
  return fragment.time + fragment.duration * std::clamp(share, 0.0, 1.0);
}

double ClipIndex::PeakBytesPerSecond(absl::Duration window) const {
  double peak = Rate(begin(), end());
  Iterator first = begin();
  Iterator second = Seek(1);
  for (Iterator at = begin(); at.number() < fragment_count();) {
    ++at;
    while (second != at && at.time() - second.time() >= window) {
      first = second;
      ++second;
    }
    if (at.time() - first.time() >= window) {
      peak = std::max(peak, Rate(first, at));
    }
  }
  return peak;
}

// Dinkelbach's method: if any run beats `rate`, so does the run with the most
// bytes in excess of `rate`. Each pass visits that run, as in Kadane's maximum
// subarray algorithm, by starting afresh whenever a run has no excess.
double ClipIndex::SustainedBytesPerSecond(absl::Duration lead) const {
  lead = std::max(lead, absl::ZeroDuration());
  double best = Rate(begin(), end());
  double rate = 0;
  for (int pass = 0; pass < kMaxRatePasses && best > rate; ++pass) {
    rate = best;
    Iterator first = begin();
    for (Iterator at = first; at.number() < fragment_count();) {
      ++at;
      if (Rate(first, at) <= rate) {
        first = at;
      } else {
        best = std::max(best, Rate(first, at, lead));
      }
    }
  }
  return best;
}

int64_t ClipIndex::MemoryBytes() const {
  return static_cast<int64_t>(sizeof(ClipIndex) + sizeof(FragmentTable) +
                              proto().SpaceUsedLong()) +
         table().HeapBytes();
}

}  // namespace segue
