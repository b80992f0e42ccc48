// Sends an adaptive stream's fragments in slices, as fast as the player
// acknowledges them, and follows the player's place in them.
#pragma once

#include <cstdint>
#include <deque>
#include <optional>

#include "absl/strings/cord.h"
#include "absl/time/time.h"
#include "network_node/adaptation/link_estimator.h"

namespace segue {

// What a player says of itself. None of it need be truthful.
struct PlayerReport {
  // The sum of all the slices that it has, and when the last came, on its own
  // clock.
  int64_t received_bytes = 0;
  absl::Duration received_at;
  // How long the whole fragments among them will keep it playing.
  absl::Duration buffered;
  // False while it is paused, or has yet to show a jump.
  bool playing = false;
  // The height of its picture in device pixels, or 0 if unknown.
  int height = 0;
};

// Holds one fragment at a time. The unsent rest of that can be dropped, so a
// jump waits only for what is in flight. A `position` is a time on the stream's
// PlayClock. Reads no clock and does no I/O.
class SliceSender {
 public:
  struct Slice {
    absl::Cord bytes;
    // Whether it begins its fragment, and whether it ends it.
    bool first = false;
    bool last = false;
  };

  // Takes the next fragment, in place of any that is unfinished. If it is part
  // of what the viewer is playing, it ends at `end_position`.
  void Begin(absl::Cord fragment, std::optional<absl::Duration> end_position,
             absl::Time now);
  // The next slice, if there is one and the link has room for it.
  std::optional<Slice> Take(absl::Time now);
  // Counts a short piece that is sent whole and at once.
  void CountSent(int64_t bytes, absl::Time now);
  void DropUnsent() { unsent_.Clear(); }
  int64_t unsent_bytes() const { return std::ssize(unsent_); }
  bool busy() const { return !unsent_.empty(); }

  // Positions begin again at 0, which the viewer reaches after `held`.
  void RestartPositions(absl::Duration held, absl::Time now);
  void OnReport(const PlayerReport& report, absl::Time now);

  // The position that the viewer is playing.
  absl::Duration Playhead(absl::Time now) const;
  bool playing() const { return playing_; }
  // Whether anything has been acknowledged.
  bool has_heard() const { return link_.acknowledged_bytes() > 0; }
  int player_height() const { return player_height_; }
  LinkEstimate link(absl::Time now) const { return link_.Estimate(now); }
  int64_t bytes_in_flight() const {
    return link_.sent_bytes() - link_.acknowledged_bytes();
  }
  // Since when it has had bytes to deliver, and has delivered none. Infinite
  // if it has none.
  absl::Time stuck_since() const {
    return busy() || bytes_in_flight() > 0 ? progressed_at_
                                           : absl::InfiniteFuture();
  }

 private:
  // Once the player has this many bytes, it can play up to the position.
  struct Mark {
    int64_t total_bytes = 0;
    absl::Duration position;
  };

  LinkEstimator link_;
  absl::Cord unsent_;
  bool first_ = false;
  std::optional<absl::Duration> end_position_;
  // Those that are not acknowledged. What may be in flight bounds their number.
  std::deque<Mark> marks_;
  // The latest acknowledged mark's position, if there is one since the restart.
  std::optional<absl::Duration> delivered_;
  // The viewer was at `playhead_` at that time.
  absl::Duration playhead_;
  absl::Time playhead_at_;
  bool playing_ = true;
  int player_height_ = 0;
  absl::Time progressed_at_;
};

}  // namespace segue
