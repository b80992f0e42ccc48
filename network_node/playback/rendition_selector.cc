#include "network_node/playback/rendition_selector.h"

#include <algorithm>
#include <cmath>
#include <vector>

namespace segue {
namespace {

// A rendition's rate is its mean over this much of what comes next.
constexpr absl::Duration kRateWindow = absl::Seconds(6);
// What the disks gave this long ago counts for about a third.
constexpr absl::Duration kDiskMemory = absl::Seconds(10);
// An opening may take this long on the link, so that four take under 3 s.
constexpr absl::Duration kOpeningLinkTime = absl::Milliseconds(700);
// A choice waits for its preroll to be decoded, and this much takes about 20
// ms.
constexpr int64_t kMaxOpeningPrerollPixels = 6'000'000;

RenditionOption OptionFor(const Clip& clip, const Piece& piece) {
  const ClipIndex& index = clip.index;
  const absl::Duration time = piece.clip_time + absl::Milliseconds(1);
  const int first = index.FragmentAtTime(time);
  const int end = index.FragmentAtTime(time + kRateWindow) + 1;
  int keyframe = first + 1;
  while (keyframe < index.fragment_count() && !index.IsKeyframe(keyframe)) {
    ++keyframe;
  }
  const int64_t from = &clip == piece.clip.get()
                           ? piece.offset
                           : index.Offset(index.KeyframeAtOrBefore(time));
  return {.height = clip.height(),
          .bytes_per_second =
              static_cast<double>(index.Offset(end) - index.Offset(first)) /
              absl::ToDoubleSeconds(index.Time(end) - index.Time(first)),
          .bytes_to_keyframe = index.Offset(keyframe) - from};
}

std::vector<RenditionOption> OptionsFor(const Piece& piece) {
  if (piece.title == nullptr) return {OptionFor(*piece.clip, piece)};
  std::vector<RenditionOption> options = {OptionFor(*piece.title, piece)};
  for (const ClipPtr& lower : piece.title->lower) {
    options.push_back(OptionFor(*lower, piece));
  }
  return options;
}

}  // namespace

ViewerConditions RenditionSelector::Conditions(const Piece& piece,
                                               absl::Duration position,
                                               absl::Time now) const {
  ViewerConditions viewer{
      .link = sender_.link(now),
      .buffered =
          std::max(absl::ZeroDuration(), position - sender_.Playhead(now)),
      .queued_bytes = sender_.bytes_in_flight(),
      .player_height = sender_.player_height(),
      .current = piece.title == nullptr ? 0 : piece.clip->rendition};
  if (starved_seconds_ > 0) {
    viewer.disk_bytes_per_second = supplied_bytes_ / starved_seconds_;
  }
  return viewer;
}

int RenditionSelector::Choose(const Piece& piece, absl::Duration position,
                              int64_t queued_bytes, absl::Time now) const {
  ViewerConditions viewer = Conditions(piece, position, now);
  viewer.queued_bytes += sender_.unsent_bytes() + queued_bytes;
  return ChooseRendition(OptionsFor(piece), viewer);
}

int RenditionSelector::Reconsider(const Piece& piece, absl::Duration position,
                                  absl::Time now) const {
  std::vector<RenditionOption> options = OptionsFor(piece);
  int64_t& rest = options[piece.clip->rendition].bytes_to_keyframe;
  rest = std::max<int64_t>(0, rest - piece.length) + sender_.unsent_bytes();
  return ReconsiderRendition(options, Conditions(piece, position, now));
}

int RenditionSelector::ChooseForOpening(const Piece& piece,
                                        absl::Duration length,
                                        absl::Time now) const {
  const std::vector<RenditionOption> options = OptionsFor(piece);
  ViewerConditions viewer = Conditions(piece, {}, now);
  viewer.buffered = length;
  viewer.queued_bytes = 0;
  const double budget_bytes =
      viewer.link.bytes_per_second * absl::ToDoubleSeconds(kOpeningLinkTime);
  const auto too_slow = [&](int rendition) {
    const v1::ClipSummary& summary =
        RenditionOf(piece.title, rendition)->record.summary();
    return options[rendition].bytes_per_second * absl::ToDoubleSeconds(length) >
               budget_bytes ||
           piece.excerpt.preroll_frames * summary.width() * summary.height() >
               kMaxOpeningPrerollPixels;
  };
  int rendition = ChooseRendition(options, viewer);
  while (rendition + 1 < std::ssize(options) && too_slow(rendition))
    ++rendition;
  return rendition;
}

absl::Duration RenditionSelector::Depth(const Piece& piece,
                                        absl::Time now) const {
  return BufferDepth(OptionsFor(piece), Conditions(piece, {}, now));
}

void RenditionSelector::OnStarved(absl::Time now) {
  if (!starved_since_.has_value()) starved_since_ = now;
}

void RenditionSelector::OnSupplied(int64_t bytes, absl::Time now) {
  const double kept =
      std::exp(-absl::FDivDuration(now - supplied_at_, kDiskMemory));
  supplied_at_ = now;
  supplied_bytes_ = supplied_bytes_ * kept + static_cast<double>(bytes);
  starved_seconds_ = starved_seconds_ * kept +
                     absl::ToDoubleSeconds(
                         now - std::exchange(starved_since_, {}).value_or(now));
}

}  // namespace segue
