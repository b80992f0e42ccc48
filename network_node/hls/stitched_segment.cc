#include "network_node/hls/stitched_segment.h"

#include <utility>
#include <vector>

#include "absl/strings/strip.h"
#include "common/mp4/audio_encoding.h"
#include "common/mp4/timescale.h"
#include "common/runtime/status.h"
#include "network_node/hls/token.h"

namespace segue::hls {
namespace {

constexpr char kMutedPrefix[] = "picture-";

}  // namespace

absl::StatusOr<StitchedSegment> StitchedSegment::Parse(absl::string_view token,
                                                       const ClipIndex& index) {
  const bool muted = absl::ConsumePrefix(&token, kMutedPrefix);
  if (!index.is_mp4()) return NoSuchPiece();
  ASSIGN_OR_RETURN(
      const std::vector<int64_t> numbers,
      ParseToken(token,
                 {static_cast<int>(Kind::kStill), index.fragment_count() - 1,
                  index.fragment_count(), kMaxTokenTime, mp4::kMaxReorderTicks,
                  1, kMaxSilenceRate, kMaxSilenceChannels}));
  const StitchedSegment segment{
      .kind = static_cast<Kind>(numbers[0]),
      .first = static_cast<int>(numbers[1]),
      .end = static_cast<int>(numbers[2]),
      .ticks = numbers[3],
      .reorder_delay_ticks = numbers[4],
      .restate_video = numbers[5] != 0,
      .silence_rate = static_cast<uint32_t>(numbers[6]),
      .silence_channels = static_cast<uint32_t>(numbers[7]),
      .muted = muted};
  if (!index.IsKeyframe(segment.first) ||
      (segment.kind != Kind::kInitSegment && segment.end <= segment.first) ||
      segment.reorder_delay_ticks < index.proto().reorder_delay_ticks()) {
    return NoSuchPiece();
  }
  return segment;
}

std::string StitchedSegment::Token() const {
  return (muted ? kMutedPrefix : "") +
         FormatToken({static_cast<int>(kind), first, end, ticks,
                      reorder_delay_ticks, restate_video ? 1 : 0, silence_rate,
                      silence_channels});
}

SegmentMaker::SegmentMaker(const ClipIndex& index,
                           const StitchedSegment& segment)
    : index_(index), segment_(segment), next_(segment.first) {
  const Splicer::SegmentPlacement place{
      .ticks = segment.ticks,
      .continues = segment.kind == StitchedSegment::Kind::kContinuation,
      .reorder_delay_ticks = segment.reorder_delay_ticks,
      .restate_video = segment.restate_video,
      .silence =
          mp4::PlainAacEncoding(segment.silence_rate, segment.silence_channels),
      .muted = segment.muted};
  init_segment_ = splicer_.BeginAt(index, segment.first, place).init_segment;
}

int64_t SegmentMaker::stored_bytes() const {
  if (segment_.kind == StitchedSegment::Kind::kInitSegment) return 0;
  if (segment_.kind == StitchedSegment::Kind::kStill) {
    return index_.At(segment_.first).keyframe_bytes;
  }
  return index_.Offset(segment_.end) - stored_offset();
}

absl::Cord SegmentMaker::Take(absl::Cord stored) {
  pending_.Append(std::move(stored));
  if (segment_.kind == StitchedSegment::Kind::kStill) {
    if (std::ssize(pending_) < stored_bytes()) return {};
    return splicer_.Still(
        index_, segment_.first, std::exchange(pending_, {}),
        index_.Time(segment_.end) - index_.Time(segment_.first));
  }
  absl::Cord made;
  for (; next_ < segment_.end; ++next_) {
    const int64_t bytes = index_.At(next_).bytes;
    if (std::ssize(pending_) < bytes) break;
    made.Append(splicer_.Fragment(index_, next_, pending_.Subcord(0, bytes)));
    pending_.RemovePrefix(bytes);
  }
  return made;
}

}  // namespace segue::hls
