// The first seconds of cues that a viewer may choose next. Its player holds
// them, and so can show a choice without waiting for the network.
#pragma once

#include <cstdint>
#include <deque>
#include <memory>
#include <optional>
#include <vector>

#include "absl/status/status.h"
#include "common/mp4/splicer.h"
#include "network_node/fetch/fetcher.h"
#include "network_node/playback/fragment_cursor.h"

namespace segue {

// Each opening is read in spare disk time, and spliced as a stream of its own.
// What is needed to carry on from its end is kept after it has been sent.
class Openings {
 public:
  // Long enough for a round trip on a slow link, and then a read in spare time.
  static constexpr absl::Duration kLength = absl::Milliseconds(2500);

  struct Opening {
    // The viewer's name for it.
    uint32_t number = 0;
    // The pieces after it, of which there is at least one.
    FragmentCursor rest;
    Splicer splicer;
    absl::Duration length;
  };
  struct Fragment {
    uint32_t opening = 0;
    Piece piece;
    // Filled in for the opening's first fragment.
    Splicer::Run run;
    absl::Cord bytes;
    bool ends_opening = false;
  };

  // The first two arguments must outlive it. The waker runs when bytes arrive.
  Openings(Fetcher& fetcher, Waker& waker, Splicer::Player player)
      : fetcher_(fetcher), waker_(waker), player_(player) {}

  // A cue that is too short or too large to have an opening is passed over.
  absl::Status Add(uint32_t number, FragmentCursor cursor);
  // The next fragment to send, if one has been read.
  std::optional<Fragment> Take();
  // Forgets those that have not been sent whole.
  void DropUnsent() { unsent_.clear(); }
  bool has_unsent() const { return !unsent_.empty(); }
  // Null unless that opening has been sent, and is among the latest.
  const Opening* FindSent(uint32_t number) const;

 private:
  struct Unsent {
    Opening opening;
    std::deque<Piece> pieces;
    int64_t bytes = 0;
    // Empty until its turn comes to be read.
    std::vector<std::unique_ptr<Fetch>> fetches;
  };

  void StartReads();
  void Read(const ClipPtr& clip, int64_t offset, int64_t end, Unsent& unsent);

  Fetcher& fetcher_;
  Waker& waker_;
  const Splicer::Player player_;
  std::deque<Unsent> unsent_;
  std::deque<Opening> sent_;
};

}  // namespace segue
