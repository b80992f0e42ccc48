#include "tools/sim/playback.h"

#include <algorithm>
#include <cmath>

namespace segue {
namespace {

// Reads are whole bytes and times whole nanoseconds. A lack this small is
// their rounding.
constexpr int64_t kRoundingBytes = 2;

}  // namespace

void PlaybackTotals::Settle(Nanos now) {
  const auto elapsed = static_cast<double>(now - std::exchange(settled, now));
  playing_nanos += elapsed * playing;
  stalled_nanos += elapsed * stalled;
  memory_bytes -= elapsed * playing * bytes_per_nano;
}

Nanos Playback::PlayTime(int64_t offset) const {
  return origin_ + std::llround(offset / totals_->bytes_per_nano);
}

double Playback::Held(Nanos now) const {
  if (state_ == State::kWaiting) return allocated_;
  if (state_ == State::kStalled) return allocated_ - playable();
  return allocated_ - (now - origin_) * totals_->bytes_per_nano;
}

void Playback::Reset(Nanos now) {
  Check(now);
  totals_->memory_bytes -= Held(now);
  totals_->playing -= state_ == State::kPlaying ? 1 : 0;
  totals_->stalled -= state_ == State::kStalled ? 1 : 0;
  state_ = State::kWaiting;
  allocated_ = 0;
  arrived_ = 0;
  early_.clear();
}

void Playback::Allocate(int64_t bytes, Nanos now) {
  Check(now);
  allocated_ += bytes;
  totals_->memory_bytes += bytes;
  totals_->peak_memory_bytes =
      std::max(totals_->peak_memory_bytes, totals_->memory_bytes);
  totals_->peak_buffer_bytes = std::max(totals_->peak_buffer_bytes, Held(now));
}

void Playback::Arrive(int64_t offset, int64_t length, Nanos now) {
  Check(now);
  const int64_t before = playable();
  early_.emplace_back(offset, offset + length);
  std::sort(early_.rbegin(), early_.rend());
  for (; !early_.empty() && early_.back().first == arrived_;
       early_.pop_back()) {
    arrived_ = early_.back().second;
  }
  if (state_ != State::kStalled || playable() == before) return;
  ++totals_->late_reads;
  --totals_->stalled;
  ++totals_->playing;
  state_ = State::kPlaying;
  origin_ += now - PlayTime(before);
}

void Playback::Play(Nanos now) {
  totals_->Settle(now);
  ++totals_->playing;
  state_ = State::kPlaying;
  origin_ = now;
}

void Playback::Check(Nanos now) {
  totals_->Settle(now);
  if (state_ != State::kPlaying ||
      now <= PlayTime(playable() + kRoundingBytes)) {
    return;
  }
  const auto dry_for = static_cast<double>(now - PlayTime(playable()));
  totals_->memory_bytes +=
      (now - origin_) * totals_->bytes_per_nano - playable();
  totals_->playing_nanos -= dry_for;
  totals_->stalled_nanos += dry_for;
  --totals_->playing;
  ++totals_->stalled;
  ++totals_->stalls;
  state_ = State::kStalled;
}

}  // namespace segue
