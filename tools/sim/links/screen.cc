#include "tools/sim/links/screen.h"

#include <algorithm>
#include <cmath>

#include "tools/sim/links/fluid_link.h"

namespace segue::links {
namespace {

// A decoder needs a few frames before it shows one.
constexpr double kStartSeconds = 0.15;

}  // namespace

void Experience::Add(const Experience& other) {
  played_seconds += other.played_seconds;
  stalled_seconds += other.stalled_seconds;
  height_seconds += other.height_seconds;
  quality_changes += other.quality_changes;
  jump_seconds.insert(jump_seconds.end(), other.jump_seconds.begin(),
                      other.jump_seconds.end());
}

double Experience::MeanHeight() const {
  return played_seconds > 0 ? height_seconds / played_seconds : 0;
}

double Experience::JumpQuantile(double fraction) const {
  if (jump_seconds.empty()) return 0;
  std::vector<double> sorted = jump_seconds;
  std::sort(sorted.begin(), sorted.end());
  return sorted[std::lround(fraction * static_cast<double>(sorted.size() - 1))];
}

void Screen::Jump(double position) {
  state_ = State::kJumping;
  position_ = position;
  height_ = 0;
  buffer_.clear();
  experience_.jump_seconds.push_back(0);
}

void Screen::Append(double end, int height) {
  if (end > position_) buffer_.push_back({end, height});
}

void Screen::Tick() {
  if (buffered_seconds() >= kStartSeconds) state_ = State::kPlaying;
  if (state_ == State::kPlaying && buffer_.empty()) state_ = State::kStalled;
  if (state_ == State::kJumping) experience_.jump_seconds.back() += kTick;
  if (state_ == State::kStalled) experience_.stalled_seconds += kTick;
  if (state_ != State::kPlaying) return;

  if (height_ != 0 && height_ != buffer_.front().height) {
    ++experience_.quality_changes;
  }
  height_ = buffer_.front().height;
  experience_.played_seconds += kTick;
  experience_.height_seconds += kTick * height_;
  position_ += kTick;
  while (!buffer_.empty() && buffer_.front().end <= position_) {
    buffer_.pop_front();
  }
}

double Screen::buffered_seconds() const {
  return buffer_.empty() ? 0 : buffer_.back().end - position_;
}

}  // namespace segue::links
