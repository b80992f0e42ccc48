// A player's buffer and playhead, and what its viewer experiences.
#pragma once

#include <deque>
#include <vector>

namespace segue::links {

struct Experience {
  // Waiting for a jump's first picture is neither playing nor stalling.
  double played_seconds = 0;
  double stalled_seconds = 0;
  // The picture's height, integrated over the time played.
  double height_seconds = 0;
  int quality_changes = 0;
  // One that the next jump overtakes counts for as long as it had waited.
  std::vector<double> jump_seconds;

  void Add(const Experience& other);
  double MeanHeight() const;
  // `fraction` is from 0 to 1.
  double JumpQuantile(double fraction) const;
};

class Screen {
 public:
  // Empties the buffer. Positions are in seconds of the title.
  void Jump(double position);
  // The buffer now reaches `end`, with pictures of this height.
  void Append(double end, int height);
  void Tick();

  double position() const { return position_; }
  double buffered_seconds() const;
  const Experience& experience() const { return experience_; }

 private:
  enum class State { kJumping, kPlaying, kStalled };
  struct Piece {
    double end = 0;
    int height = 0;
  };

  State state_ = State::kJumping;
  double position_ = 0;
  // 0 until the first picture after a jump.
  int height_ = 0;
  std::deque<Piece> buffer_;
  Experience experience_;
};

}  // namespace segue::links
