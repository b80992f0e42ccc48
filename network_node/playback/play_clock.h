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
  void Reach(absl::Duration place, const Terms& terms, absl::Time now) {
    if (!IsOpening(place, terms) && PlayTime(place) < now) {
      origin_ = now + terms.opening - place;
    }
  }

  Urgency UrgencyOf(absl::Duration place, const Terms& terms,
                    absl::Time now) const {
    if (!terms.interchangeable) return Urgency::kSpare;
    if (IsOpening(place, terms)) return Urgency::kUrgent;
    return now >= DueTime(place, terms) ? Urgency::kTimed : Urgency::kSpare;
  }

  // When a block that spare disk time has not yet brought gets a deadline.
  absl::Time DueTime(absl::Duration place, const Terms& terms) const {
    return PlayTime(place) - terms.read_ahead;
  }

  bool RunsAhead(absl::Duration delivered, const Terms& terms,
                 absl::Time now) const {
    return DueTime(delivered, terms) - now > kMaxSeatedLead;
  }

 private:
  bool IsOpening(absl::Duration place, const Terms& terms) const {
    return place <= start_ + terms.opening;
  }

  absl::Duration start_;
  absl::Time origin_;
};

}  // namespace segue::http
