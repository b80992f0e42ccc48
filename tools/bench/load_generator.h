// Decides when each viewer of a benchmark arrives, and when and where it jumps.
#pragma once

#include <cstdint>
#include <limits>
#include <map>
#include <memory>
#include <vector>

#include "tools/bench/jump_script.h"
#include "tools/bench/player.h"

namespace segue {

struct Workload {
  int64_t viewers = 0;
  // The viewers arrive within this time, evenly spaced or at random.
  absl::Duration ramp;
  bool random_arrivals = false;
  // The mean of the exponentially distributed time between a viewer's jumps.
  absl::Duration dwell = absl::InfiniteDuration();
  // The random jumps stop when all viewers together have made this many.
  int64_t max_jumps = std::numeric_limits<int64_t>::max();
  // Viewers open at the start of a clip, instead of at a random position.
  bool from_start = false;
  // Each viewer keeps to one clip and seeks to its keyframes, instead of
  // jumping to any block of any clip.
  bool seek_only = false;
  // Viewers jump to any keyframe of any clip, instead of to any block.
  bool to_keyframes = false;
  // Whenever a clip ends, a viewer continues with the same clip of its own,
  // instead of a random one.
  bool fixed_next_clip = false;
  // A viewer whose stream the server has ended goes on jumping, and those jumps
  // fail. It also makes the LatencyMeter strict.
  bool strict = false;
  // Replaces the random jumps. It may name only clips of the benchmark.
  std::vector<ScriptedJump> script;
  uint64_t seed = 1;
};

// The viewers run on the loop of the player factory. Call these methods from
// any other thread; each waits for that loop.
class LoadGenerator {
 public:
  struct State {
    // Every viewer has arrived, and none is waiting for a first block or
    // picture.
    bool settled = false;
    int64_t jumps = 0;
    // `max_jumps` has been reached, or every viewer was refused.
    bool done_jumping = false;
  };

  // The viewers begin to arrive at once. `clips` must outlive the generator.
  LoadGenerator(std::unique_ptr<PlayerFactory> players,
                const std::vector<BenchClip>& clips, Workload workload);
  ~LoadGenerator();

  // Each jump is sent on schedule, however slowly earlier ones are answered.
  // Viewers who were refused make none.
  void StartJumping();
  void StopJumping();
  // Makes the first viewer jump now. It must have arrived.
  void JumpOnce();

  State state();
  ViewerStats Total();
  // Destroys the players, and counts what is still unanswered or overdue.
  // Returns the statistics by Player::node().
  std::map<size_t, ViewerStats> Finish();

 private:
  struct Viewer;

  void Open(Viewer& viewer);
  void ScheduleJump(Viewer& viewer, absl::Time after);
  void PlayScript(size_t next, absl::Time start);
  size_t ChooseClip(Viewer& viewer, bool own) const;
  ClipPosition ChoosePosition(Viewer& viewer) const;

  const std::unique_ptr<PlayerFactory> players_;
  EventLoop& loop_;
  const std::vector<BenchClip>& clips_;
  const Workload workload_;
  std::map<size_t, ViewerStats> stats_;
  std::vector<std::unique_ptr<Viewer>> viewers_;
  int64_t jumps_ = 0;
  Timer script_timer_{loop_};
};

}  // namespace segue
