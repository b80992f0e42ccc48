// Works out when each part of a clip will play, and so how urgent its read is.
#pragma once

#include <algorithm>
#include <optional>

#include "absl/time/time.h"
#include "network_node/admission/policy_rules.h"

namespace segue {

// Does no I/O and reads no clock. A `position` is a time on the viewer's own
// timeline. The opening is the first part of it, which the viewer waits for.
class PlayClock {
 public:
  // The clock of a stream, which the node paces. It begins at position 0, and
  // stands still until Start(). The opening is read with the given urgency.
  explicit PlayClock(Urgency opening_urgency)
      : opening_urgency_(opening_urgency) {}

  // The clock of a client that only asks for bytes, and so is assumed to play
  // `start` at `now`. Positions after `last_guaranteed` get only spare time.
  PlayClock(absl::Duration start, absl::Time now,
            absl::Duration last_guaranteed = absl::InfiniteDuration())
      : inferred_(true),
        start_(start),
        last_guaranteed_(last_guaranteed),
        origin_(now - start) {}

  // Until the first admission brings the rules, everything counts as opening.
  void set_rules(const PolicyRules& rules) { rules_ = rules; }
  const PolicyRules& rules() const { return rules_; }

  // Ends the opening. The viewer plays `lag` behind the schedule.
  void Start(absl::Time now, absl::Duration lag) {
    start_.reset();
    origin_ = now + lag;
    lag_ = lag;
  }
  bool running() const { return origin_.has_value(); }

  // When the viewer plays the position. Infinite unless the clock is running.
  absl::Time PlayTime(absl::Duration position) const {
    return origin_.value_or(absl::InfiniteFuture()) + position;
  }
  // When the schedule must have delivered it. During a stream's opening, this
  // is as if play began `now`.
  absl::Time Deadline(absl::Duration position, absl::Time now) const {
    return running() ? PlayTime(position) - lag_ : now + position;
  }
  // How far beyond the oldest unsent position a viewer may read.
  absl::Duration window() const {
    return running() ? rules_.read_ahead() + lag_ : absl::InfiniteDuration();
  }

  // From when a read of the position may use reserved disk time.
  absl::Time DueTime(absl::Duration position) const {
    if (position > last_guaranteed_ || (inferred_ && !rules_.MaySkipBlocks())) {
      return absl::InfiniteFuture();
    }
    return IsOpening(position)
               ? absl::InfinitePast()
               : PlayTime(position) - lag_ - rules_.read_ahead();
  }
  Urgency UrgencyOf(absl::Duration position, absl::Time now) const {
    if (now < DueTime(position)) return Urgency::kSpare;
    return IsOpening(position) ? opening_urgency_ : Urgency::kTimed;
  }

  // Holds a running clock back, because the viewer has had to wait.
  void Delay(absl::Duration delay) { origin_ = PlayTime(delay); }
  // Notes that this much video was read in spare disk time, and has been sent.
  void CountSpare(absl::Duration length) { spare_ += length; }
  // Sets a running clock by a player that says it is at `playhead`, and has had
  // everything before `read_until` read for it. The player cannot gain reserved
  // disk time by that: the clock moves on only over what spare time has read
  // ahead, or to take back a little of an earlier delay.
  void Follow(absl::Duration playhead, absl::Duration read_until,
              absl::Time now) {
    spare_ = std::min(
        spare_, std::max(absl::ZeroDuration(), DueTime(read_until) - now));
    const absl::Duration delay = now - PlayTime(playhead);
    if (delay >= absl::ZeroDuration()) {
      credit_ = std::min(credit_ + delay, kMaxCredit);
      return Delay(delay);
    }
    const absl::Duration from_credit = std::min(-delay, credit_);
    const absl::Duration from_spare = std::min(-delay - from_credit, spare_);
    credit_ -= from_credit;
    spare_ -= from_spare;
    Delay(-(from_credit + from_spare));
  }
  // Notes that a client is ready for the position. If that should have played
  // already, the client has paused or stalled, and the clock waits for it. So
  // lateness never turns into a burst of overdue reads.
  void Reach(absl::Duration position, absl::Time now) {
    if (!IsOpening(position) && PlayTime(position) < now) {
      origin_ = now + rules_.opening() - position;
    }
  }
  // Whether a client that holds this much is buffering or downloading, and so
  // needs no reservation.
  bool RunsAhead(absl::Duration delivered, absl::Time now) const {
    return DueTime(delivered) - now > absl::Seconds(8);
  }

 private:
  // Enough to undo what a late report does to the clock.
  static constexpr absl::Duration kMaxCredit = absl::Seconds(2);

  bool IsOpening(absl::Duration position) const {
    return start_.has_value() && position <= *start_ + rules_.opening();
  }

  PolicyRules rules_{{.opening = absl::InfiniteDuration()}};
  Urgency opening_urgency_ = Urgency::kUrgent;
  bool inferred_ = false;
  // Where the opening begins.
  std::optional<absl::Duration> start_ = absl::ZeroDuration();
  absl::Duration last_guaranteed_ = absl::InfiniteDuration();
  // When position 0 plays.
  std::optional<absl::Time> origin_;
  absl::Duration lag_;
  // How much of Follow()'s delays it may take back.
  absl::Duration credit_;
  // How much that is not yet due was read in spare time.
  absl::Duration spare_;
};

}  // namespace segue
