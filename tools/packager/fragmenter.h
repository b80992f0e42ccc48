// Cuts aligned tracks into short fragments.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "common/mp4/fragment_header.h"
#include "tools/packager/timeline.h"

namespace segue::packager {

// A fragment starts at every keyframe, and otherwise about every third of a
// second at a point where a stream can be cut. It holds the video frames
// presented in its interval, and the audio frames that lie mostly inside it.
// Its video is also decoded in that interval, so that fragments can be joined
// in any order.
class Fragmenter {
 public:
  struct Start {
    int64_t ticks = 0;
    size_t video_sample = 0;
    size_t audio_sample = 0;
  };

  // `tracks` must outlive this. If `like` is given, the fragments and the
  // reorder delay are that clip's. The video must then have that clip's frame
  // times, and be decoded in the order in which it is shown.
  Fragmenter(const Tracks& tracks, const Timeline& timeline,
             const v1::ClipIndex* like = nullptr);

  int count() const { return static_cast<int>(starts_.size()) - 1; }
  // start(count()) is the clip's end.
  const Start& start(int fragment) const { return starts_[fragment]; }
  int64_t reorder_delay_ticks() const { return reorder_delay_ticks_; }

  mp4::FragmentHeader Header(int fragment) const;

 private:
  void CutLike(const v1::ClipIndex& like);
  void CutAtVideoFrames();
  void CutAtAudioFrames();
  void AssignAudioFrames();
  int64_t AudioTicks(size_t sample) const;
  std::vector<int64_t> PresentationTicks(int fragment) const;

  const Tracks& tracks_;
  const Timeline timeline_;
  std::vector<Start> starts_;
  int64_t reorder_delay_ticks_ = 0;
};

}  // namespace segue::packager
