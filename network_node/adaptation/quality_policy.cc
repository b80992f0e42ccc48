#include "network_node/adaptation/quality_policy.h"

#include <algorithm>

namespace segue {
namespace {

// A rendition may take this share of the rate when the buffer is empty. The
// rest builds the buffer.
constexpr double kEmptyShare = 0.5;
// Each second in the buffer adds this much, up to a share that spends it.
constexpr double kSharePerSecond = 0.07;
constexpr double kMaxShare = 1.3;
// The current rendition may take this much more, so that noise changes nothing.
constexpr double kHysteresis = 1.3;

// Video is late if it leaves less than this in the buffer, which is enough for
// most outages of a mobile link.
constexpr double kReserveSeconds = 4;

// A link is safe if it never dips by much and is well above the top rendition.
constexpr double kSafeVolatility = 0.15;
constexpr double kSafeHeadroom = 2;
constexpr absl::Duration kSafeDepth = absl::Seconds(10);
constexpr absl::Duration kMaxDepth = absl::Seconds(60);
// Browsers evict video from a buffer of 100 to 150 MB.
constexpr double kMaxBufferBytes = 60e6;

int Lowest(absl::Span<const RenditionOption> options) {
  return std::max(static_cast<int>(options.size()) - 1, 0);
}

// The lowest rendition that fills the player, or else the highest of all.
int HighestUseful(absl::Span<const RenditionOption> options,
                  const ViewerConditions& viewer) {
  if (viewer.player_height <= 0) return 0;
  int index = Lowest(options);
  while (index > 0 && options[index].height < viewer.player_height) --index;
  // Of renditions with one height, the highest rate still looks better.
  while (index > 0 && options[index - 1].height == options[index].height) {
    --index;
  }
  return index;
}

double BytesPerSecond(const ViewerConditions& viewer) {
  return std::max(1.0, std::min(viewer.link.bytes_per_second,
                                viewer.disk_bytes_per_second));
}

// What the buffer will hold once the queued bytes have crossed the link.
double SlackSeconds(const ViewerConditions& viewer) {
  return absl::ToDoubleSeconds(viewer.buffered) -
         static_cast<double>(viewer.queued_bytes) /
             std::max(1.0, viewer.link.bytes_per_second);
}

double SecondsToSend(const RenditionOption& option,
                     const ViewerConditions& viewer) {
  return static_cast<double>(option.bytes_to_keyframe) / BytesPerSecond(viewer);
}

// How long the rest of the group of pictures plays, if there is no preroll.
double SecondsToPlay(const RenditionOption& option) {
  return static_cast<double>(option.bytes_to_keyframe) /
         std::max(1.0, option.bytes_per_second);
}

}  // namespace

int ChooseRendition(absl::Span<const RenditionOption> options,
                    const ViewerConditions& viewer) {
  const double slack = std::max(SlackSeconds(viewer), 0.0);
  const double share =
      std::min(kEmptyShare + kSharePerSecond * slack, kMaxShare);
  for (int i = HighestUseful(options, viewer); i < Lowest(options); ++i) {
    const double budget = BytesPerSecond(viewer) * share *
                          (i == viewer.current ? kHysteresis : 1);
    if (options[i].bytes_per_second <= budget) return i;
  }
  return Lowest(options);
}

int ReconsiderRendition(absl::Span<const RenditionOption> options,
                        const ViewerConditions& viewer) {
  if (options.empty()) return 0;
  int best = std::clamp(viewer.current, 0, Lowest(options));
  // A rendition that keeps up with play is never late, whatever the buffer.
  const double allowed = SecondsToPlay(options[best]) +
                         std::max(SlackSeconds(viewer) - kReserveSeconds, 0.0);
  for (int i = best + 1; i <= Lowest(options); ++i) {
    if (SecondsToSend(options[best], viewer) <= allowed) break;
    // Late in a group of pictures, the preroll costs more than a switch saves.
    if (options[i].bytes_to_keyframe < options[best].bytes_to_keyframe) {
      best = i;
    }
  }
  return best;
}

absl::Duration BufferDepth(absl::Span<const RenditionOption> options,
                           const ViewerConditions& viewer) {
  if (options.empty()) return kSafeDepth;
  const double top =
      std::max(1.0, options[HighestUseful(options, viewer)].bytes_per_second);
  const bool safe = viewer.link.volatility < kSafeVolatility &&
                    viewer.link.bytes_per_second >= kSafeHeadroom * top;
  return std::min(safe ? kSafeDepth : kMaxDepth,
                  absl::Seconds(kMaxBufferBytes / top));
}

}  // namespace segue
