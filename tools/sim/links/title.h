// The sizes of a made-up title's fragments, in each of its renditions.
#pragma once

#include <cstdint>
#include <vector>

#include "tools/sim/seeded_random.h"

namespace segue::links {

inline constexpr int kFragmentsPerSecond = 3;

inline double SecondsAt(int fragment) {
  return static_cast<double>(fragment) / kFragmentsPerSecond;
}

struct Rung {
  int height = 0;
  double video_kbps = 0;
};

// From the highest rate to the lowest.
using Ladder = std::vector<Rung>;

// The rate varies from scene to scene, and a keyframe's fragment is larger than
// the others. Every rendition includes sound. The title repeats without end.
class Title {
 public:
  Title(Ladder ladder, int keyframe_seconds, SeededRandom& random);

  int lowest() const { return static_cast<int>(ladder_.size()) - 1; }
  int height(int rendition) const { return ladder_[rendition].height; }
  double mean_bytes_per_second(int rendition) const;
  // Of the fragments from `from` up to, but not including, `to`.
  int64_t Bytes(int rendition, int from, int to) const;

  int KeyframeAtOrBefore(int fragment) const {
    return fragment - fragment % group_fragments_;
  }
  int KeyframeAfter(int fragment) const {
    return KeyframeAtOrBefore(fragment) + group_fragments_;
  }

 private:
  int64_t Offset(int rendition, int fragment) const;

  Ladder ladder_;
  int group_fragments_;
  // The video before each fragment, in seconds at the mean rate.
  std::vector<double> video_before_;
};

}  // namespace segue::links
