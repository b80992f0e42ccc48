// Follows viewers' buffers, so that stalls and memory are seen and not derived.
#pragma once

#include <cstdint>
#include <utility>
#include <vector>

#include "tools/sim/nanos.h"

namespace segue {

// Totals over all viewers, who play at one rate.
struct PlaybackTotals {
  // Brings the sums over time up to `now`.
  void Settle(Nanos now);

  double bytes_per_nano = 0;
  // Bytes can play only when all of their unit has arrived.
  int64_t unit_bytes = 1;

  Nanos settled = 0;
  int64_t playing = 0;
  int64_t stalled = 0;
  double playing_nanos = 0;
  double stalled_nanos = 0;
  double memory_bytes = 0;
  double peak_memory_bytes = 0;
  double peak_buffer_bytes = 0;
  int64_t stalls = 0;
  int64_t late_reads = 0;
};

// One viewer's buffer. Offsets count from where its latest start or jump
// landed. A stall holds play back: nothing is skipped.
class Playback {
 public:
  explicit Playback(PlaybackTotals* totals) : totals_(totals) {}

  // Empties the buffer and stops play.
  void Reset(Nanos now);
  // A disk has begun to read into it.
  void Allocate(int64_t bytes, Nanos now);
  // In any order. May end a stall.
  void Arrive(int64_t offset, int64_t length, Nanos now);
  // Needs playable() > 0.
  void Play(Nanos now);
  // Notices if it has run dry, however long ago.
  void Check(Nanos now);

  bool started() const { return state_ != State::kWaiting; }
  bool playing() const { return state_ == State::kPlaying; }
  int64_t playable() const { return arrived_ - arrived_ % totals_->unit_bytes; }
  // While playing.
  Nanos PlayTime(int64_t offset) const;

 private:
  enum class State { kWaiting, kPlaying, kStalled };

  double Held(Nanos now) const;

  PlaybackTotals* totals_;
  State state_ = State::kWaiting;
  // When offset 0 would have played, had there been no stall since.
  Nanos origin_ = 0;
  int64_t allocated_ = 0;
  // Without a gap, and the ranges beyond one.
  int64_t arrived_ = 0;
  std::vector<std::pair<int64_t, int64_t>> early_;
};

}  // namespace segue
