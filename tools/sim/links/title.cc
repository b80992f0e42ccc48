#include "tools/sim/links/title.h"

#include <utility>

namespace segue::links {
namespace {

constexpr double kBytesPerKilobit = 125;
constexpr double kSoundKbps = 70;
constexpr int kGroups = 300;
// A keyframe adds as much as this many fragments.
constexpr double kKeyframeWeight = 1;

}  // namespace

Title::Title(Ladder ladder, int keyframe_seconds, SeededRandom& random)
    : ladder_(std::move(ladder)),
      group_fragments_(keyframe_seconds * kFragmentsPerSecond),
      video_before_{0} {
  const double share = group_fragments_ / (group_fragments_ + kKeyframeWeight);
  double scene = 1;
  for (int fragment = 0; fragment < kGroups * group_fragments_; ++fragment) {
    // A scene lasts for about 5 s.
    if (random.Below(15) == 0) scene = 0.7 + 0.6 * random.Uniform();
    double weight = 0.8 + 0.4 * random.Uniform();
    if (fragment % group_fragments_ == 0) weight += kKeyframeWeight;
    video_before_.push_back(video_before_.back() +
                            scene * weight * share * SecondsAt(1));
  }
}

double Title::mean_bytes_per_second(int rendition) const {
  return (ladder_[rendition].video_kbps + kSoundKbps) * kBytesPerKilobit;
}

int64_t Title::Bytes(int rendition, int from, int to) const {
  return Offset(rendition, to) - Offset(rendition, from);
}

int64_t Title::Offset(int rendition, int fragment) const {
  const int length = kGroups * group_fragments_;
  const int repeats = fragment / length;
  const double video =
      repeats * video_before_.back() + video_before_[fragment % length];
  return static_cast<int64_t>(kBytesPerKilobit *
                              (video * ladder_[rendition].video_kbps +
                               SecondsAt(fragment) * kSoundKbps));
}

}  // namespace segue::links
