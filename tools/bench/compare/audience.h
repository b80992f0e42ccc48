// Viewers who arrive, play and jump by a seed, whatever the server.
#pragma once

#include <cstdint>
#include <deque>
#include <random>
#include <vector>

#include "common/runtime/event_loop.h"
#include "tools/bench/compare/players.h"

namespace segue::compare {

// It runs on a thread of its own.
class Audience {
 public:
  struct Options {
    int viewers = 0;
    // They arrive at random times within this.
    absl::Duration ramp;
    // The mean time between one viewer's jumps.
    absl::Duration dwell;
    int64_t jumps = 0;
    uint64_t seed = 1;
  };

  // The viewers begin to arrive, dealt over the ports in turn.
  Audience(const Options& options, const Library& library,
           const std::vector<int>& ports, const PlayerMaker& make_player);
  ~Audience();

  // Each jump is sent on schedule, however slowly earlier ones are answered.
  // Viewers who were refused make none.
  void StartJumping();

  struct State {
    // Everybody has arrived, and nobody is waiting for a first block.
    bool settled = false;
    // No more jumps will be sent.
    bool jumped = false;
    int64_t jumps = 0;
  };
  State state();
  // The viewers leave.
  Tally Finish();

 private:
  struct Viewer {
    Meter meter;
    std::unique_ptr<Player> player;
  };

  void Arrive();
  void ScheduleJump(absl::Time after);
  void PlayAnywhere(Viewer& viewer);
  bool AllJumped() const;

  const Options options_;
  const Library& library_;
  // The rest belongs to it.
  EventLoop loop_;
  std::mt19937_64 random_;
  Tally tally_;
  std::deque<HttpClient> clients_;
  std::deque<Viewer> viewers_;
  std::vector<absl::Time> arrivals_;
  size_t arrived_ = 0;
  int64_t jumps_ = 0;
  Timer timer_{loop_};
};

}  // namespace segue::compare
