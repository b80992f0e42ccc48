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

// Far beyond any playlist's length, and far below overflow.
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
  const StitchedSegment segment{
      .kind = static_cast<Kind>(numbers[0]),
      .first = static_cast<int>(numbers[1]),
      .end = static_cast<int>(numbers[2]),
      .ticks = numbers[3],
      .reorder_delay_ticks = numbers[4],
      .restate_video = numbers[5] != 0,
      .silence_rate = static_cast<uint32_t>(numbers[6]),
      .silence_channels = static_cast<uint32_t>(numbers[7])};
  if (!valid || !index.IsKeyframe(segment.first) ||
      (segment.kind != Kind::kInitSegment && segment.end <= segment.first) ||
      segment.reorder_delay_ticks < index.proto().reorder_delay_ticks()) {
    return absl::InvalidArgumentError(
        "the clip has no such piece; take its URL from a stitched playlist");
  }
  return segment;
}

std::string StitchedSegment::Token() const {
  return absl::StrJoin(
      Numbers{static_cast<int>(kind), first, end, ticks, reorder_delay_ticks,
              restate_video ? 1 : 0, silence_rate, silence_channels},
      "-");
}

SegmentMaker::SegmentMaker(const ClipIndex& index,
                           const StitchedSegment& segment)
    : index_(index), segment_(segment), next_(segment.first) {
  const Splicer::SegmentPlacement place{
      .ticks = segment.ticks,
      .continues = segment.kind == StitchedSegment::Kind::kContinuation,
      .reorder_delay_ticks = segment.reorder_delay_ticks,
      .restate_video = segment.restate_video,
      .silence = mp4::PlainAacEncoding(segment.silence_rate,
                                       segment.silence_channels)};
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
