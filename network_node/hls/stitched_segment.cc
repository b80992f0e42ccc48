#include "network_node/hls/stitched_segment.h"

#include <array>
#include <utility>
#include <vector>

#include "absl/strings/numbers.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "common/mp4/audio_encoding.h"
#include "common/mp4/timescale.h"

namespace segue::hls {
namespace {

using Numbers = std::array<int64_t, 8>;

// Years.
constexpr int64_t kMaxTicks = int64_t{1} << 48;

}  // namespace

absl::StatusOr<StitchedSegment> StitchedSegment::Parse(absl::string_view token,
                                                       const ClipIndex& index) {
  const Numbers largest = {static_cast<int>(Kind::kStill),
                           index.fragment_count() - 1,
                           index.fragment_count(),
                           kMaxTicks,
                           mp4::kMaxReorderTicks,
                           1,
                           96000,
                           6};
  const std::vector<absl::string_view> words = absl::StrSplit(token, '-');
  Numbers numbers = {};
  bool valid = index.is_mp4() && words.size() == numbers.size();
  for (size_t i = 0; valid && i < numbers.size(); ++i) {
    valid = absl::SimpleAtoi(words[i], &numbers[i]) && numbers[i] <= largest[i];
  }
  const StitchedSegment piece{
      .kind = static_cast<Kind>(numbers[0]),
      .first = static_cast<int>(numbers[1]),
      .end = static_cast<int>(numbers[2]),
      .ticks = numbers[3],
      .reorder_delay_ticks = numbers[4],
      .restate_video = numbers[5] != 0,
      .silence_rate = static_cast<uint32_t>(numbers[6]),
      .silence_channels = static_cast<uint32_t>(numbers[7])};
  if (!valid || !index.IsKeyframe(piece.first) ||
      (piece.kind != Kind::kInitSegment && piece.end <= piece.first) ||
      piece.reorder_delay_ticks < index.proto().reorder_delay_ticks()) {
    return absl::InvalidArgumentError(
        "the clip has no such piece; take its URL from a stitched playlist");
  }
  return piece;
}

std::string StitchedSegment::Token() const {
  return absl::StrJoin(
      Numbers{static_cast<int>(kind), first, end, ticks, reorder_delay_ticks,
              restate_video ? 1 : 0, silence_rate, silence_channels},
      "-");
}

SegmentMaker::SegmentMaker(const ClipIndex& index, const StitchedSegment& piece)
    : index_(index), piece_(piece), next_(piece.first) {
  const Splicer::SegmentPlacement place{
      .ticks = piece.ticks,
      .continues = piece.kind == StitchedSegment::Kind::kContinuation,
      .reorder_delay_ticks = piece.reorder_delay_ticks,
      .restate_video = piece.restate_video,
      .silence =
          mp4::PlainAacEncoding(piece.silence_rate, piece.silence_channels)};
  init_segment_ = splicer_.BeginAt(index, piece.first, place).init_segment;
}

int64_t SegmentMaker::stored_bytes() const {
  if (piece_.kind == StitchedSegment::Kind::kInitSegment) return 0;
  if (piece_.kind == StitchedSegment::Kind::kStill) {
    return index_.proto().fragment_keyframe_bytes(piece_.first);
  }
  return index_.Offset(piece_.end) - stored_offset();
}

absl::Cord SegmentMaker::Take(absl::Cord stored) {
  pending_.Append(std::move(stored));
  if (piece_.kind == StitchedSegment::Kind::kStill) {
    if (std::ssize(pending_) < stored_bytes()) return {};
    return splicer_.Still(index_, piece_.first, std::exchange(pending_, {}),
                          index_.Time(piece_.end) - index_.Time(piece_.first));
  }
  absl::Cord made;
  for (; next_ < piece_.end; ++next_) {
    const int64_t bytes = index_.proto().fragment_bytes(next_);
    if (std::ssize(pending_) < bytes) break;
    made.Append(splicer_.Fragment(index_, next_, pending_.Subcord(0, bytes)));
    pending_.RemovePrefix(bytes);
  }
  return made;
}

}  // namespace segue::hls
