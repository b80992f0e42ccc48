// Players for the servers under comparison, which all speak HTTP. They need the
// clips of MakeClips(), and a workload with `fixed_next_clip`.
#pragma once

#include <deque>
#include <functional>
#include <memory>
#include <vector>

#include "absl/status/statusor.h"
#include "tools/bench/compare/disk_file_system.h"
#include "tools/bench/compare/read_size.h"
#include "tools/bench/player.h"
#include "tools/system/http_client.h"

namespace segue::compare {

using HttpPlayerMaker = std::function<std::unique_ptr<Player>(
    const Player::Context&, http::ClientPool&)>;

// Assigns the viewers round-robin to `ports` on loopback.
class HttpPlayerFactory final : public PlayerFactory {
 public:
  HttpPlayerFactory(const std::vector<int>& ports, HttpPlayerMaker make_player)
      : make_player_(std::move(make_player)) {
    for (int port : ports) pools_.emplace_back(loop_, port);
  }
  ~HttpPlayerFactory() override { loop_.Stop(); }

  EventLoop& loop() override { return loop_; }
  std::unique_ptr<Player> NewPlayer(const Player::Context& context) override {
    return make_player_(context, pools_[context.viewer % pools_.size()]);
  }

 private:
  const HttpPlayerMaker make_player_;
  EventLoop loop_;
  std::deque<http::ClientPool> pools_;
};

// Makes a player that uses Segue's HTTP stream API.
std::unique_ptr<Player> MakeStreamPlayer(const Player::Context& context,
                                         http::ClientPool& http);

struct RangeOptions {
  int copies = 1;
  int nodes = 1;
  // Each clip must be a whole number of its units.
  ReadSize size;
  // A range is asked for this long before it plays, but not until the one
  // before it has arrived.
  absl::Duration read_ahead;
};

// Stripes the clips over the disks as Segue would, in one file on each disk,
// and returns a maker of players that fetch byte ranges of those files. A
// player asks for the rest of the unit that it lands in, and then for whole
// units. It picks the replica whose disk has the fewest reads waiting, from all
// viewers.
absl::StatusOr<HttpPlayerMaker> StripeForRangePlayers(
    const std::vector<BenchClip>& clips, const RangeOptions& options,
    DiskFileSystem& disks);

}  // namespace segue::compare
