#include "tools/packager/fragmenter.h"

#include <algorithm>

#include "common/mp4/timescale.h"
#include "tools/packager/keyframes.h"

namespace segue::packager {
namespace {

constexpr int64_t kFragmentTicks = mp4::kTicksPerSecond * 3 / 10;
// A shorter remainder before a keyframe stays with the fragment before it.
constexpr int64_t kShortestTicks = mp4::kTicksPerSecond * 3 / 20;

}  // namespace

Fragmenter::Fragmenter(const Tracks& tracks, const Timeline& timeline,
                       const v1::ClipIndex* like)
    : tracks_(tracks), timeline_(timeline) {
  if (like != nullptr) {
    CutLike(*like);
    return;
  }
  if (tracks.video.samples.empty()) {
    CutAtAudioFrames();
    return;
  }
  CutAtVideoFrames();
  AssignAudioFrames();
  int64_t shortest_ticks = timeline.end_ticks;
  for (int fragment = 0; fragment < count(); ++fragment) {
    const std::vector<int64_t> shown = PresentationTicks(fragment);
    const auto stored =
        tracks.video.samples.begin() + starts_[fragment].video_sample;
    for (int i = 0; i < std::ssize(shown); ++i) {
      reorder_delay_ticks_ =
          std::max(reorder_delay_ticks_, shown[i] - stored[i].ticks);
      if (i > 0)
        shortest_ticks = std::min(shortest_ticks, shown[i] - shown[i - 1]);
    }
  }
  // At a variable rate, the delay that the slow stretches need is too long for
  // the quick ones: in HLS, FFmpeg takes a decode time more than 0.1 s behind
  // the picture last shown for a discontinuity.
  reorder_delay_ticks_ =
      std::min({reorder_delay_ticks_, mp4::kMaxReorderTicks,
                mp4::kTicksPerSecond / 10 + 2 * shortest_ticks});
}

void Fragmenter::CutLike(const v1::ClipIndex& like) {
  size_t sample = 0;
  for (const uint32_t frames : like.fragment_video_samples()) {
    starts_.push_back(
        {.ticks = tracks_.video.samples[sample].ticks, .video_sample = sample});
    sample += frames;
  }
  starts_.push_back({.ticks = timeline_.end_ticks, .video_sample = sample});
  AssignAudioFrames();
  reorder_delay_ticks_ = like.reorder_delay_ticks();
}

void Fragmenter::CutAtVideoFrames() {
  const auto& samples = tracks_.video.samples;
  const std::vector<bool> cuts = FindCutPoints(tracks_.video);
  const auto add_forced = [&](const Start& start) {
    if (!starts_.empty() &&
        start.ticks - starts_.back().ticks < kShortestTicks &&
        !samples[starts_.back().video_sample].IsKeyframe()) {
      starts_.pop_back();
    }
    starts_.push_back(start);
  };
  for (size_t i = 0; i < samples.size(); ++i) {
    if (!cuts[i]) continue;
    Start start{.ticks = samples[i].ticks, .video_sample = i};
    for (size_t j = i + 1; j < samples.size() && !cuts[j]; ++j) {
      start.ticks = std::min(start.ticks, samples[j].ticks);
    }
    if (i == 0 || samples[i].IsKeyframe()) {
      add_forced(start);
    } else if (start.ticks - starts_.back().ticks >= kFragmentTicks) {
      starts_.push_back(start);
    }
  }
  add_forced({.ticks = timeline_.end_ticks, .video_sample = samples.size()});
}

void Fragmenter::CutAtAudioFrames() {
  const auto& samples = tracks_.audio.samples;
  for (size_t i = 0; i < samples.size(); ++i) {
    if (i == 0 || samples[i].ticks - starts_.back().ticks >= kFragmentTicks) {
      starts_.push_back({.ticks = samples[i].ticks, .audio_sample = i});
    }
  }
  starts_.push_back(
      {.ticks = timeline_.audio_end_ticks, .audio_sample = samples.size()});
}

void Fragmenter::AssignAudioFrames() {
  const size_t audio_frames = tracks_.audio.samples.size();
  size_t sample = 0;
  for (size_t i = 1; i < starts_.size(); ++i) {
    while (sample < audio_frames &&
           AudioTicks(sample) + AudioTicks(sample + 1) < 2 * starts_[i].ticks) {
      ++sample;
    }
    starts_[i].audio_sample = sample;
  }
  starts_.back().audio_sample = audio_frames;
}

int64_t Fragmenter::AudioTicks(size_t sample) const {
  const auto& samples = tracks_.audio.samples;
  return sample < samples.size() ? samples[sample].ticks
                                 : timeline_.audio_end_ticks;
}

std::vector<int64_t> Fragmenter::PresentationTicks(int fragment) const {
  std::vector<int64_t> ticks;
  for (size_t i = starts_[fragment].video_sample;
       i < starts_[fragment + 1].video_sample; ++i) {
    ticks.push_back(tracks_.video.samples[i].ticks);
  }
  std::sort(ticks.begin(), ticks.end());
  return ticks;
}

mp4::FragmentHeader Fragmenter::Header(int fragment) const {
  const Start& start = starts_[fragment];
  const Start& next = starts_[fragment + 1];
  mp4::FragmentHeader header{.sequence = static_cast<uint32_t>(fragment + 1)};

  // The nth decode time is the nth presentation time less the reorder delay.
  // Across a long pause that would be too late, so the frame is decoded sooner.
  const std::vector<int64_t> shown = PresentationTicks(fragment);
  header.video.samples.resize(shown.size());
  int64_t following = next.ticks;
  for (size_t i = shown.size(); i-- > 0;) {
    const Sample& sample = tracks_.video.samples[start.video_sample + i];
    const int64_t latest = sample.ticks + reorder_delay_ticks_;
    const int64_t next_shown = i + 1 < shown.size() ? shown[i + 1] : next.ticks;
    const int64_t step = std::max<int64_t>(
        1, std::min(next_shown - shown[i],
                    reorder_delay_ticks_ / std::ssize(shown)));
    const int64_t decoded = std::min({shown[i], latest, following - step});
    header.video.samples[i] = {
        .duration_ticks = static_cast<uint32_t>(following - decoded),
        .bytes = sample.bytes,
        .offset_ticks = static_cast<uint32_t>(latest - decoded)};
    header.video.decode_ticks = following = decoded;
    header.keyframe = sample.IsKeyframe();
  }

  header.audio.decode_ticks = AudioTicks(start.audio_sample);
  for (size_t i = start.audio_sample; i < next.audio_sample; ++i) {
    header.audio.samples.push_back({.duration_ticks = static_cast<uint32_t>(
                                        AudioTicks(i + 1) - AudioTicks(i)),
                                    .bytes = tracks_.audio.samples[i].bytes});
  }
  return header;
}

}  // namespace segue::packager
