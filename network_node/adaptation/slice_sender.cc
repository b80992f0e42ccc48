#include "network_node/adaptation/slice_sender.h"

#include <algorithm>
#include <utility>

namespace segue {

void SliceSender::Begin(absl::Cord fragment,
                        std::optional<absl::Duration> end_position,
                        absl::Time now) {
  if (stuck_since() > now) progressed_at_ = now;
  unsent_ = std::move(fragment);
  first_ = true;
  end_position_ = end_position;
}

std::optional<SliceSender::Slice> SliceSender::Take(absl::Time now) {
  const int64_t length = std::min(unsent_bytes(), link_.NextSliceBytes());
  if (length == 0) return std::nullopt;
  Slice slice{unsent_.Subcord(0, length), std::exchange(first_, false),
              length == unsent_bytes()};
  unsent_.RemovePrefix(length);
  link_.OnSent(length, now);
  if (slice.last && end_position_.has_value()) {
    marks_.push_back({link_.sent_bytes(), *end_position_});
  }
  return slice;
}

void SliceSender::CountSent(int64_t bytes, absl::Time now) {
  if (stuck_since() > now) progressed_at_ = now;
  link_.OnSent(bytes, now);
}

void SliceSender::RestartPositions(absl::Duration held, absl::Time now) {
  marks_.clear();
  end_position_.reset();
  delivered_.reset();
  playhead_ = -held;
  playhead_at_ = now;
}

void SliceSender::OnReport(const PlayerReport& report, absl::Time now) {
  if (report.received_bytes < link_.acknowledged_bytes()) return;
  const int64_t before = link_.acknowledged_bytes();
  link_.OnAcknowledged(report.received_bytes, report.received_at, now);
  if (link_.acknowledged_bytes() > before) progressed_at_ = now;
  while (!marks_.empty() &&
         marks_.front().total_bytes <= link_.acknowledged_bytes()) {
    delivered_ = marks_.front().position;
    marks_.pop_front();
  }
  player_height_ = report.height;
  // Until it has a fragment of these positions, it speaks of earlier ones.
  playhead_ =
      delivered_.has_value() ? *delivered_ - report.buffered : Playhead(now);
  playhead_at_ = now;
  playing_ = report.playing;
}

absl::Duration SliceSender::Playhead(absl::Time now) const {
  if (!playing_) return playhead_;
  const absl::Duration reached = playhead_ + (now - playhead_at_);
  // The viewer cannot play what the link still has to bring. If the link has
  // brought everything, running past its end shows that the node is late.
  return stuck_since() > now
             ? reached
             : std::min(reached, delivered_.value_or(absl::ZeroDuration()));
}

}  // namespace segue
