// Clients that read a clip by byte ranges: HLS players, video elements and
// downloads.
#pragma once

#include <cstdint>
#include <functional>
#include <list>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <tuple>
#include <vector>

#include "absl/strings/cord.h"
#include "network_node/playback/node_context.h"
#include "network_node/playback/play_clock.h"

namespace segue::http {

// One client's run of requests that follow one another through a clip. It holds
// a seat only while it reads from disks at about the speed of play.
class Reader {
 public:
  enum class Kind {
    kPlayer,
    // Urgent at first, then spare however slow that is. Never refused.
    kDownload,
    // Spare throughout.
    kBackground,
  };

  struct Advice {
    BlockRequest request;
    // To hold for as long as the fetch.
    std::shared_ptr<Reservation> reservation;
    // When a kSpare read that has not come should be advised on again.
    absl::Time review_at = absl::InfiniteFuture();
  };

  Reader(NodeContext& context, ClipPtr clip, int64_t offset, Kind kind);

  const Clip& clip() const { return *clip_; }

  // The block's bytes, if they need no read.
  std::optional<absl::Cord> Lookup(int64_t block);
  // How to read a block. Nothing while admission is awaited; `on_admission`
  // then runs when it is decided, perhaps before this returns.
  std::optional<Advice> Advise(int64_t block,
                               const std::function<void()>& on_admission);
  // Why a player that has had nothing yet cannot be served, or OK.
  const absl::Status& refusal() const { return refusal_; }

  // The client has been given the clip up to `offset`.
  void OnDelivered(int64_t offset);
  // Saves a second read of the block in which the next request will begin.
  void Keep(int64_t block, absl::Cord bytes) {
    kept_ = {block, std::move(bytes)};
  }

 private:
  bool WantsSeat(absl::Duration place, absl::Time now) const;
  void AskForSeat();
  void OnAdmission(const absl::Status& status);
  void HoldSeatUntil(absl::Time time);

  NodeContext& context_;
  const ClipPtr clip_;
  const absl::Duration start_;
  const Kind kind_;
  PlayClock clock_;
  bool served_ = false;
  absl::Status refusal_;
  // Of the latest admission.
  std::optional<StreamContract> contract_;
  std::shared_ptr<Reservation> reservation_;
  std::shared_ptr<Reservation> awaited_seat_;
  std::vector<std::function<void()>> waiters_;
  absl::Time ask_again_at_ = absl::InfinitePast();
  std::optional<std::pair<int64_t, absl::Cord>> kept_;
  Timer release_;
  Lifetime lifetime_;
};

// Tells which request follows which. Clients behind one address are told apart
// by where they are in the clip.
class Readers {
 public:
  explicit Readers(NodeContext& context) : context_(context) {}

  // The player whose latest request ended at `begin`, or else a new one. It is
  // remembered for a minute as ending at `end`.
  std::shared_ptr<Reader> Continue(const std::string& peer, const ClipPtr& clip,
                                   int64_t begin, int64_t end);

  // Whether readers may hold on to a block between requests.
  bool may_keep_blocks() const;

 private:
  using Key = std::tuple<ClipId, int64_t, std::string>;
  struct Entry;
  using Index = std::multimap<Key, std::list<Entry>::iterator>;
  struct Entry {
    std::shared_ptr<Reader> reader;
    absl::Time expires;
    Index::iterator indexed;
  };

  void Forget(std::list<Entry>::iterator entry);

  NodeContext& context_;
  std::list<Entry> oldest_first_;
  Index index_;
};

}  // namespace segue::http
