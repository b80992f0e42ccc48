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
#include <utility>
#include <vector>

#include "network_node/playback/node_context.h"
#include "network_node/playback/read_ahead.h"

namespace segue {

// What one client keeps from each request to the next: its play clock, and a
// reservation for as long as it reads from the disks at about the speed of
// play. Positions on its clock are times in the clip.
class RangeReader final : public ReadAhead::Viewer {
 public:
  enum class Kind {
    kPlayer,
    // Its first block is urgent and the rest spare. It is never refused.
    kDownload,
    // All its reads are spare.
    kBackground,
  };

  // A player's first request is for `range_bytes`, and so are its later ones
  // taken to be.
  RangeReader(NodeContext& context, ClipPtr clip, int64_t offset, Kind kind,
              int64_t range_bytes = 0);

  bool plays() const { return kind_ == Kind::kPlayer; }
  const ClipPtr& clip() const { return clip_; }
  // Why a player that has had nothing yet cannot be served, or OK.
  const absl::Status& refusal() const { return refusal_; }
  // Must be called when the client has been given the clip up to `offset`.
  void OnDelivered(int64_t offset);
  // Saves a second read of the bytes at `offset`, where the next request will
  // begin.
  void Keep(int64_t offset, absl::Cord bytes) {
    kept_ = {offset, std::move(bytes)};
  }
  // From now on it reads under that reader's reservation, whenever that has
  // one. An empty pointer ends this.
  void ReadBeside(std::weak_ptr<const RangeReader> other) {
    beside_ = std::move(other);
  }
  // Returns what is kept of the range's first bytes, which may be nothing.
  absl::Cord TakeKept(int64_t offset, int64_t length);

  PlayClock& clock() override { return clock_; }
  std::optional<absl::Cord> Peek(int64_t offset, int64_t end) override;
  std::optional<DiskTime> DiskTimeFor(absl::Duration position,
                                      Waker& waker) override;

 private:
  void OnAdmission(const absl::Status& status);
  void ReleaseAt(absl::Time time);

  NodeContext& context_;
  const ClipPtr clip_;
  const Kind kind_;
  const int64_t range_bytes_;
  PlayClock clock_;
  bool served_ = false;
  absl::Status refusal_;
  std::shared_ptr<Reservation> reservation_;
  std::weak_ptr<const RangeReader> beside_;
  // A reservation that is not admitted yet, and the requests that wait for it.
  std::shared_ptr<Reservation> requested_;
  std::vector<std::function<void()>> waiters_;
  absl::Time ask_again_at_ = absl::InfinitePast();
  std::pair<int64_t, absl::Cord> kept_;
  Timer release_;
  Lifetime lifetime_;
};

// Works out which request follows which. Clients behind one address are told
// apart by where they are in the clip.
class RangeReaders {
 public:
  explicit RangeReaders(NodeContext& context) : context_(context) {}

  // Returns the player whose latest request ended at `begin`, or else a new
  // one. It is remembered for a minute as ending at `end`. A request that
  // `takes_sound` from a file with pictures reads the same bytes as the
  // client's requests for the pictures, and so shares their reservation.
  std::shared_ptr<RangeReader> Continue(const std::string& peer,
                                        const ClipPtr& clip, int64_t begin,
                                        int64_t end, bool takes_sound = false);

  // Whether readers may hold on to a block between requests.
  bool may_keep_blocks() const;

 private:
  using Key = std::tuple<ClipId, int64_t, std::string>;
  struct Entry;
  using Index = std::multimap<Key, std::list<Entry>::iterator>;
  struct Entry {
    std::shared_ptr<RangeReader> reader;
    absl::Time expires;
    bool takes_sound = false;
    Index::iterator indexed;
  };

  std::shared_ptr<RangeReader> FindPictureReader(const std::string& peer,
                                                 const ClipPtr& clip,
                                                 int64_t near) const;
  void Forget(std::list<Entry>::iterator entry);

  NodeContext& context_;
  std::list<Entry> oldest_first_;
  Index index_;
};

}  // namespace segue
