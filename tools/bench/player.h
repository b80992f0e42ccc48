// The interface between the load generator and the protocols that it can use.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "common/runtime/event_loop.h"
#include "tools/bench/bench_clips.h"
#include "tools/bench/latency_meter.h"

namespace segue {

struct ClipPosition {
  // An index into the benchmark's clips.
  size_t clip = 0;
  int64_t block = 0;
  // If set, the keyframe at or before this time replaces `block`. Only the gRPC
  // player supports it.
  std::optional<absl::Duration> time;
};

// Fetches one viewer's video, and reports what it sends and receives to the
// viewer's meter. It is made, used and destroyed on its factory's loop.
class Player {
 public:
  struct Context {
    EventLoop& loop;
    const std::vector<BenchClip>& clips;
    LatencyMeter& meter;
    // Counts from 0, in the order in which the viewers were created.
    size_t viewer = 0;
    // The mean time between the viewer's jumps, to declare for admission.
    absl::Duration dwell;
    // Chooses a clip to play when the current one ends.
    std::function<size_t()> next_clip;
  };

  virtual ~Player() = default;
  // The first call opens the stream, and each later one is a jump.
  virtual void Play(const ClipPosition& position) = 0;
  // The network node that serves the viewer now, if the protocol tells.
  virtual size_t node() const { return 0; }
};

// Owns the connections and the event loop that one protocol's players share.
class PlayerFactory {
 public:
  virtual ~PlayerFactory() = default;
  virtual EventLoop& loop() = 0;
  virtual std::unique_ptr<Player> NewPlayer(const Player::Context& context) = 0;
};

}  // namespace segue
