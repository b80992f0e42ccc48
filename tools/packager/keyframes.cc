#include "tools/packager/keyframes.h"

#include <algorithm>
#include <limits>
#include <optional>

#include "absl/strings/str_cat.h"
#include "common/mp4/timescale.h"
#include "tools/packager/nal_units.h"

namespace segue::packager {
namespace {

using mp4::kTicksPerSecond;

// A jump lands on the keyframe before its target. This is just above x264's and
// x265's default of 250 frames at film rate, so that ordinary files are copied.
constexpr int64_t kMaxKeyframeGapTicks = 11 * kTicksPerSecond;

int SliceType(const std::vector<NalUnit>& units) {
  const auto slice = std::find_if(units.begin(), units.end(),
                                  [](const NalUnit& u) { return u.is_slice; });
  return slice == units.end() ? -1 : slice->type;
}

// Containers also flag H.264's recovery points as keyframes, but those continue
// the frame numbering of the pictures before them, so cannot follow a jump.
void CheckKeyframe(const v1::VideoEncoding& encoding, const Track& video,
                   Sample& sample) {
  const std::vector<NalUnit> units = ReadUnits(encoding, video, sample);
  const int type = SliceType(units);
  const bool hevc = IsHevc(encoding);
  if (hevc ? type < kHevcFirstIrap : type != kH264Idr) {
    sample.kind = SampleKind::kDependent;
    return;
  }
  if (hevc && type == kHevcCra) {
    sample.kind = SampleKind::kOpenKeyframe;
  }
  // A delimiter must come first, and the splicer may put parameter sets there.
  if (units[0].type == (hevc ? kHevcDelimiter : kH264Delimiter)) {
    sample.offset += units[0].end_offset;
    sample.bytes -= units[0].end_offset;
  }
}

// Returns whether the track now starts on a keyframe and has no hidden frame.
bool TrimHiddenFrames(const v1::VideoEncoding& encoding, Track& video) {
  const auto hidden = [](const Sample& sample) {
    return sample.kind == SampleKind::kHidden;
  };
  auto& samples = video.samples;
  while (!samples.empty() && hidden(samples.front())) samples.pop_front();
  while (!samples.empty() && hidden(samples.back())) samples.pop_back();
  // Leading RASL pictures refer to pictures from before the file's start.
  while (IsHevc(encoding) && samples.size() > 1 &&
         samples[1].ticks < samples[0].ticks) {
    const int type = SliceType(ReadUnits(encoding, video, samples[1]));
    if (!hidden(samples[1]) && (type < kHevcRaslN || type > kHevcRaslR)) {
      break;
    }
    samples.erase(samples.begin() + 1);
  }
  return !samples.empty() && samples[0].IsKeyframe() &&
         std::none_of(samples.begin(), samples.end(), hidden);
}

// Returns the longest time from a keyframe to a frame that depends on it.
int64_t LongestKeyframeGap(const Track& video) {
  int64_t longest = 0;
  int64_t keyframe = video.samples[0].ticks;
  for (const Sample& sample : video.samples) {
    if (sample.IsKeyframe()) keyframe = sample.ticks;
    longest = std::max(longest, sample.ticks - keyframe);
  }
  return longest;
}

}  // namespace

std::string ValidateKeyframes(const v1::VideoEncoding& encoding, Track& video) {
  if (!TrimHiddenFrames(encoding, video)) return "it was cut between keyframes";
  const int64_t declared_gap = LongestKeyframeGap(video);
  const std::vector<bool> cuts = FindCutPoints(video);
  for (size_t i = 0; i < video.samples.size(); ++i) {
    Sample& sample = video.samples[i];
    if (!cuts[i]) sample.kind = SampleKind::kDependent;
    if (sample.IsKeyframe() && encoding.nal_length_bytes() > 0) {
      CheckKeyframe(encoding, video, sample);
    }
  }
  const int64_t gap = LongestKeyframeGap(video);
  if (!video.samples[0].IsKeyframe() ||
      gap > std::max(2 * declared_gap, 2 * kTicksPerSecond)) {
    return "its keyframes are open, and a jump to one would not decode cleanly";
  }
  if (gap > kMaxKeyframeGapTicks) {
    return absl::StrCat("it goes ",
                        (gap + kTicksPerSecond / 2) / kTicksPerSecond,
                        " s without a keyframe to jump to");
  }
  return {};
}

std::vector<bool> FindCutPoints(const Track& video) {
  // No codec reorders frames nearly this far.
  constexpr size_t kLookAhead = 64;
  const auto& samples = video.samples;
  std::vector<bool> cuts(samples.size());
  int64_t latest = std::numeric_limits<int64_t>::min();
  for (size_t i = 0; i < samples.size(); ++i) {
    const auto end = samples.begin() + std::min(i + kLookAhead, samples.size());
    cuts[i] = std::all_of(samples.begin() + i, end, [&](const Sample& sample) {
      return sample.ticks > latest;
    });
    latest = std::max(latest, samples[i].ticks);
  }
  return cuts;
}

std::vector<uint32_t> HevcSliceOffsets(const v1::VideoEncoding& encoding,
                                       const Track& video,
                                       const Sample& sample) {
  std::vector<uint32_t> offsets;
  for (const NalUnit& unit : ReadUnits(encoding, video, sample)) {
    if (unit.type == kHevcCra) {
      offsets.push_back(unit.header_offset);
    }
  }
  return offsets;
}

}  // namespace segue::packager
