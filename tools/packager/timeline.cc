#include "tools/packager/timeline.h"

#include <algorithm>
#include <deque>
#include <utility>
#include <vector>

#include "common/mp4/timescale.h"
#include "tools/packager/keyframes.h"

namespace segue::packager {
namespace {

using mp4::kTicksPerSecond;

// Encoders and muxers leave about this much sound outside the picture. Keeping
// it would put a pause between one clip and the next.
constexpr int64_t kMaxAudioExcessTicks = kTicksPerSecond / 10;

bool Earlier(const Sample& a, const Sample& b) { return a.ticks < b.ticks; }

// The median time between samples, near the track's end.
int64_t MedianFrameTicks(const Track& track) {
  std::vector<int64_t> times;
  for (auto it = track.samples.rbegin();
       it != track.samples.rend() && times.size() < 256; ++it) {
    times.push_back(it->ticks);
  }
  if (times.size() < 2) {
    return track.last_duration_ticks > 0 ? track.last_duration_ticks
                                         : kTicksPerSecond / 25;
  }
  std::sort(times.begin(), times.end());
  for (size_t i = 0; i + 1 < times.size(); ++i)
    times[i] = times[i + 1] - times[i];
  times.pop_back();
  std::sort(times.begin(), times.end());
  return std::max<int64_t>(1, times[(times.size() - 1) / 2]);
}

int64_t VideoEndTicks(const Track& video) {
  const int64_t usual = MedianFrameTicks(video);
  // Containers often give the last frame no duration, or a token one.
  const int64_t last =
      video.last_duration_ticks > usual / 2 ? video.last_duration_ticks : usual;
  return std::max_element(video.samples.begin(), video.samples.end(), Earlier)
             ->ticks +
         last;
}

// Reordering is local, so a short sorted window gives presentation order.
void FindLongestFrame(const Track& video, Timeline& timeline) {
  constexpr size_t kWindow = 64;
  std::deque<int64_t> window;
  const auto retire = [&] {
    const int64_t next = window.size() > 1 ? window[1] : timeline.end_ticks;
    timeline.longest_frame_ticks =
        std::max(timeline.longest_frame_ticks, next - window[0]);
    window.pop_front();
  };
  for (const Sample& sample : video.samples) {
    window.insert(std::upper_bound(window.begin(), window.end(), sample.ticks),
                  sample.ticks);
    if (window.size() > kWindow) retire();
  }
  while (!window.empty()) retire();
}

// Fills gaps with silence up to `end_ticks`, and returns where the audio ends.
int64_t FillAudioGaps(const v1::AudioEncoding& encoding, int64_t frame_ticks,
                      int64_t end_ticks, Track& audio) {
  const int64_t silence_ticks =
      mp4::ToTicks(encoding.silence_samples(), encoding.sample_rate());
  // Opus and FLAC frames may differ in length, so a long one is not yet a gap.
  const int64_t max_frame_ticks =
      encoding.codec() == "opus" || encoding.codec() == "flac"
          ? std::max(2 * frame_ticks, kTicksPerSecond / 8)
          : frame_ticks;
  std::deque<Sample> filled;
  const auto add_silence = [&](int64_t from, int64_t until) {
    for (; until - from > silence_ticks / 2; from += silence_ticks) {
      filled.push_back(
          {.ticks = from,
           .bytes = static_cast<uint32_t>(encoding.silence().size()),
           .kind = SampleKind::kSilence});
    }
    return from;
  };
  for (; !audio.samples.empty(); audio.samples.pop_front()) {
    const Sample& sample = audio.samples.front();
    if (sample.ticks + frame_ticks / 2 > end_ticks && !filled.empty()) break;
    if (filled.empty()) {
      if (sample.ticks < 0) continue;
      add_silence(sample.ticks % silence_ticks, sample.ticks);
    } else if (sample.ticks - filled.back().ticks < frame_ticks / 16 + 1) {
      // Where two recordings overlap, FFmpeg piles the frames up on one
      // instant.
      continue;
    } else if (sample.ticks - filled.back().ticks > max_frame_ticks) {
      add_silence(filled.back().ticks + frame_ticks, sample.ticks);
    }
    filled.push_back(sample);
  }
  const int64_t audio_end = add_silence(
      filled.empty() ? 0 : filled.back().ticks + frame_ticks, end_ticks);
  audio.samples = std::move(filled);
  return audio_end;
}

void Shift(int64_t ticks, Track& track) {
  for (Sample& sample : track.samples) sample.ticks += ticks;
}

}  // namespace

void TrimTruncatedEnd(bool last_may_be_partial, Tracks& tracks) {
  for (Track* track : {&tracks.video, &tracks.audio}) {
    if (last_may_be_partial && !track->samples.empty()) {
      track->samples.pop_back();
    }
  }
  // A frame is decoded before the B-frames that are shown ahead of it. If some
  // of those are lost, the frames after the last cut point span too much time.
  auto& frames = tracks.video.samples;
  const int64_t frame_ticks = MedianFrameTicks(tracks.video);
  const std::vector<bool> cuts = FindCutPoints(tracks.video);
  size_t cut = frames.empty() ? 0 : frames.size() - 1;
  while (cut > 0 && !cuts[cut]) --cut;
  if (cut == 0) return;
  const auto first = frames.begin() + cut;
  const int64_t span = std::max_element(first, frames.end(), Earlier)->ticks -
                       std::max_element(frames.begin(), first, Earlier)->ticks;
  if (span > (frames.end() - first) * frame_ticks + frame_ticks / 2) {
    frames.erase(first, frames.end());
  }
}

Timeline AlignTracks(int64_t origin_ticks, Tracks& tracks) {
  auto& video_frames = tracks.video.samples;
  auto& audio_frames = tracks.audio.samples;
  const int64_t frame_ticks = MedianFrameTicks(tracks.audio);
  while (audio_frames.size() > 1 && audio_frames[1].ticks <= origin_ticks) {
    audio_frames.pop_front();
  }
  int64_t start = audio_frames.empty() ? 0 : audio_frames.front().ticks;
  int64_t end =
      audio_frames.empty() ? 0 : audio_frames.back().ticks + frame_ticks;
  if (!video_frames.empty()) {
    Sample& first =
        *std::min_element(video_frames.begin(), video_frames.end(), Earlier);
    const int64_t video_end = VideoEndTicks(tracks.video);
    start = std::max(start, origin_ticks);
    if (audio_frames.empty() || first.ticks - start <= kMaxAudioExcessTicks) {
      start = first.ticks;
    }
    if (audio_frames.empty() || end - video_end <= kMaxAudioExcessTicks)
      end = video_end;
    first.ticks = start;
  }
  Shift(-start, tracks.video);
  Shift(-start, tracks.audio);

  Timeline timeline{.start_ticks = start, .end_ticks = end - start};
  FindLongestFrame(tracks.video, timeline);
  if (tracks.audio_encoding.has_value()) {
    timeline.audio_end_ticks = FillAudioGaps(
        *tracks.audio_encoding, frame_ticks, timeline.end_ticks, tracks.audio);
  }
  return timeline;
}

void AlignAudio(int64_t origin_ticks, Tracks& tracks, Timeline& timeline) {
  Shift(-origin_ticks, tracks.audio);
  timeline.audio_end_ticks =
      FillAudioGaps(*tracks.audio_encoding, MedianFrameTicks(tracks.audio),
                    timeline.end_ticks, tracks.audio);
}

std::optional<Timeline> AlignAlternate(const Timeline& clip, Tracks& tracks) {
  const v1::AudioEncoding& encoding = *tracks.audio_encoding;
  const int64_t silence_ticks =
      mp4::ToTicks(encoding.silence_samples(), encoding.sample_rate());
  const int64_t frame_ticks = MedianFrameTicks(tracks.audio);
  auto& frames = tracks.audio.samples;
  Shift(-clip.start_ticks, tracks.audio);
  while (!frames.empty() && frames.front().ticks < -silence_ticks / 2) {
    frames.pop_front();
  }
  if (frames.empty()) return std::nullopt;
  // A whole number of frames of silence must fit before the first frame.
  const int64_t first = frames.front().ticks;
  const int64_t moved =
      (first + silence_ticks / 2) / silence_ticks * silence_ticks;
  if (moved >= clip.end_ticks) return std::nullopt;
  Shift(moved - first, tracks.audio);
  return Timeline{.start_ticks = clip.start_ticks,
                  .end_ticks = clip.end_ticks,
                  .audio_end_ticks = FillAudioGaps(
                      encoding, frame_ticks, clip.end_ticks, tracks.audio)};
}

}  // namespace segue::packager
