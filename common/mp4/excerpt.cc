#include "common/mp4/excerpt.h"

#include <algorithm>
#include <numeric>

#include "common/mp4/timescale.h"

namespace segue::mp4 {
namespace {

constexpr absl::Duration kRounding = absl::Milliseconds(1);

absl::Duration MeanFrameTime(const ClipIndex::Fragment& fragment) {
  return fragment.duration / std::max(fragment.video_samples, 1U);
}

// When the frame begins that is on screen at `time`.
absl::Duration FrameStart(const ClipIndex& index, absl::Duration time) {
  if (time >= index.duration()) return index.duration();
  const ClipIndex::Fragment fragment = index.At(index.FragmentAtTime(time));
  if (fragment.video_samples == 0) {
    return std::max(fragment.time, time - kRounding);
  }
  const absl::Duration frame = MeanFrameTime(fragment);
  return fragment.time + absl::Trunc(absl::Floor(time - fragment.time, frame),
                                     absl::Microseconds(1));
}

// A run that starts at an open keyframe lacks the pictures that lead it.
int KeyframeFor(const ClipIndex& index, absl::Duration time) {
  const int keyframe = index.KeyframeAtOrBefore(time);
  const v1::OpenKeyframe* const open = FindOpenKeyframe(index, keyframe);
  if (open == nullptr || keyframe == 0) return keyframe;
  const ClipIndex::Fragment fragment = index.At(keyframe);
  return time < fragment.time +
                     MeanFrameTime(fragment) * open->leading_pictures()
             ? index.KeyframeAtOrBefore(index.Time(keyframe - 1))
             : keyframe;
}

}  // namespace

const v1::OpenKeyframe* FindOpenKeyframe(const ClipIndex& index,
                                         uint32_t fragment) {
  const auto& all = index.proto().open_keyframes();
  const auto found =
      std::ranges::lower_bound(all, fragment, {}, &v1::OpenKeyframe::fragment);
  return found != all.end() && found->fragment() == fragment ? &*found
                                                             : nullptr;
}

Excerpt Excerpt::OfFragments(const ClipIndex& index, absl::Duration at,
                             absl::Duration until) {
  const int first = index.KeyframeAtOrBefore(at);
  const int end = index.FragmentAtTime(until - absl::Microseconds(1)) + 1;
  Excerpt excerpt{.first_fragment = first, .end_fragment = end};
  excerpt.at = excerpt.begins = index.Time(first);
  excerpt.until = excerpt.ends = index.Time(end);
  return excerpt;
}

Excerpt Excerpt::OfFrames(const ClipIndex& index, absl::Duration at,
                          absl::Duration until) {
  const absl::Duration after =
      std::min(at + kRounding, index.duration() - kRounding / 2);
  const int holder = index.FragmentAtTime(after);
  Excerpt excerpt{
      .first_fragment = KeyframeFor(index, after),
      .end_fragment =
          std::max(holder, index.FragmentAtTime(until - kRounding)) + 1,
      .begins = FrameStart(index, after),
      .shown_after = after,
      .shown_by = until + kRounding,
      .at = at,
      .until = until};
  excerpt.ends = std::max(excerpt.begins, FrameStart(index, excerpt.shown_by));
  if (after - index.Time(excerpt.first_fragment) < 2 * kRounding) {
    return excerpt;
  }
  for (auto fragment = index.Seek(excerpt.first_fragment);
       fragment.number() <= holder; ++fragment) {
    excerpt.preroll_frames += (*fragment).video_samples;
  }
  return excerpt;
}

FrameSelection::FrameSelection(const TrackRun& video, absl::Duration time,
                               const Excerpt& excerpt, bool needs_frame)
    : order(video.samples.size()) {
  std::vector<int64_t> shown_at;
  int64_t length = 0;
  for (const SampleRow& sample : video.samples) {
    shown_at.push_back(length + sample.offset_ticks);
    length += sample.duration_ticks;
  }
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(), [&](size_t a, size_t b) {
    return shown_at[a] < shown_at[b];
  });
  for (const size_t sample : order) {
    ticks.push_back(std::min(length, shown_at[sample] - shown_at[order[0]]));
  }
  ticks.push_back(length);
  for (size_t next = 1; next < ticks.size(); ++next) {
    const absl::Duration frame_end = time + FromTicks(ticks[next]);
    if (frame_end <= excerpt.shown_after) ++first;
    if (frame_end <= excerpt.shown_by) ++end;
  }
  end = std::min(order.size(), std::max(end, first + (needs_frame ? 1 : 0)));
}

void Retime(const FrameSelection& frames, const FramePlacement& place,
            TrackRun& video) {
  size_t kept = 0;
  for (size_t i = 0; i < frames.end; ++i) {
    kept = std::max(kept, frames.order[i] + 1);
  }
  video.samples.resize(kept);
  video.decode_ticks = place.decode_ticks;
  if (kept == 0) return;

  // The new display times, by sample and in rising order, and each sample's
  // place in that order.
  std::vector<int64_t> shown_at(kept);
  std::vector<size_t> ranks(kept);
  std::vector<int64_t> rising;
  const int64_t shift = place.shown_ticks - frames.skipped_ticks();
  const int64_t ends = frames.first == frames.end
                           ? place.decode_ticks + static_cast<int64_t>(kept)
                           : shift + frames.ticks[frames.end];
  for (size_t i = 0; i < frames.order.size(); ++i) {
    if (frames.order[i] >= kept) continue;
    int64_t time = rising.empty() ? place.decode_ticks : rising.back() + 1;
    if (i >= frames.first && i < frames.end) {
      time = std::max(time, shift + frames.ticks[i]);
    } else if (i >= frames.end && !place.hide_early) {
      time = std::max(time, ends - static_cast<int64_t>(kept - rising.size()));
    }
    ranks[frames.order[i]] = rising.size();
    shown_at[frames.order[i]] = rising.emplace_back(time);
  }
  // There is no gap before the first sample is decoded.
  rising.front() = place.decode_ticks;
  rising.push_back(std::max(ends, rising.back() + 1));
  const bool cut_short = frames.end < frames.order.size();
  int64_t decoded = place.decode_ticks;
  for (size_t i = 0; i < kept; ++i) {
    // A seek passes over a frame whose sample is brief, so each has its own
    // time on screen. But the next run's preroll can go just after the last
    // frame's start only if every sample has been decoded by then.
    const size_t gap = place.hide_early && cut_short ? i : ranks[i];
    SampleRow& sample = video.samples[i];
    sample.duration_ticks = rising[gap + 1] - rising[gap];
    sample.offset_ticks =
        std::max<int64_t>(0, shown_at[i] - decoded + place.reorder_delay_ticks);
    decoded += sample.duration_ticks;
  }
}

}  // namespace segue::mp4
