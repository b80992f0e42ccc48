// How a viewer asks each kind of server for video.
#pragma once

#include <functional>
#include <memory>

#include "absl/status/statusor.h"
#include "common/runtime/event_loop.h"
#include "tools/bench/compare/arm_file_system.h"
#include "tools/bench/compare/http_client.h"
#include "tools/bench/compare/library.h"
#include "tools/bench/compare/meter.h"

namespace segue::compare {

// Belongs to a loop. Destroy its HttpClient first.
class Player {
 public:
  struct Context {
    EventLoop& loop;
    HttpClient& http;
    // Is told all that arrives.
    Meter& meter;
    // Follows whichever clip ends.
    int next_clip = 0;
    absl::Duration dwell;
  };

  virtual ~Player() = default;
  // Opens or jumps. `request` is the meter's number for it.
  virtual void Play(int64_t request, Place place) = 0;
};

using PlayerMaker =
    std::function<std::unique_ptr<Player>(const Player::Context&)>;

// Uses Segue's stream API.
std::unique_ptr<Player> MakeStreamPlayer(const Player::Context& context);

// Stripes the library over the disks as Segue would over `nodes` nodes, in one
// file on each, and returns players for a server of those files. They ask for
// each block as the one before it begins to play. Of its copies they take the
// one whose disk has the fewest reads waiting, counting those of all viewers.
absl::StatusOr<PlayerMaker> StripeForRangePlayers(const Library& library,
                                                  int copies, int nodes,
                                                  ArmFileSystem& disks);

}  // namespace segue::compare
