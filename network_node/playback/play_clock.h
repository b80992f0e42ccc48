// Works out when a client that only asks for bytes will play them.
#pragma once

#include "absl/time/time.h"
#include "common/model/stream_contract.h"

namespace segue::http {

// Pure. Places are times within the clip.
class PlayClock {
 public:
  // A reader this far ahead is buffering or downloading, and needs no seat.
  static constexpr absl::Duration kMaxSeatedLead = absl::Seconds(8);

  // The reader asked for `start` at `now`, out of sequence.
  PlayClock(absl::Duration start, absl::Time now)
      : start_(start), origin_(now - start) {}

  // When the clip's time 0 would play.
  absl::Time origin() const { return origin_; }
  absl::Time PlayTime(absl::Duration place) const { return origin_ + place; }

  // The reader is ready for the block that begins at `place`. If that should
  // have played already, it has paused or stalled, and the clock waits for it:
  // lateness never turns into a burst of overdue reads.
  void Reach(absl::Duration place, const StreamContract& contract,
             absl::Time now) {
    if (!IsOpening(place, contract) && PlayTime(place) < now) {
      origin_ = now + contract.opening - place;
    }
  }

  Urgency UrgencyOf(absl::Duration place, const StreamContract& contract,
                    absl::Time now) const {
    if (!contract.interchangeable) return Urgency::kSpare;
    if (IsOpening(place, contract)) return Urgency::kUrgent;
    return now >= DueTime(place, contract) ? Urgency::kTimed : Urgency::kSpare;
  }

  // When a block that spare disk time has not yet brought gets a deadline.
  absl::Time DueTime(absl::Duration place,
                     const StreamContract& contract) const {
    return PlayTime(place) - contract.read_ahead;
  }

  bool RunsAhead(absl::Duration delivered, const StreamContract& contract,
                 absl::Time now) const {
    return DueTime(delivered, contract) - now > kMaxSeatedLead;
  }

 private:
  bool IsOpening(absl::Duration place, const StreamContract& contract) const {
    return place <= start_ + contract.opening;
  }

  absl::Duration start_;
  absl::Time origin_;
};

}  // namespace segue::http
