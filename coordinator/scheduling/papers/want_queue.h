// Turns a stream's block-sized wants into the segment-sized reads of the
// schemes that work in cycles.
#pragma once

#include <cstdint>
#include <deque>
#include <optional>

#include "absl/container/flat_hash_map.h"
#include "absl/time/time.h"
#include "coordinator/scheduling/papers/sizing.h"
#include "coordinator/scheduling/policy.h"

namespace segue {

// One chance for a stream to read.
struct Turn {
  // From when the bytes can be counted on. A waiting stream starts to play then
  // if it has `start_with` in its buffer.
  absl::Time play_point;
  absl::Duration start_with;
  // Fill the buffer so that it lasts this long from `play_point`.
  absl::Duration hold;
  int64_t max_bytes = 0;
  // Whether a waiting stream with too little may count on further turns.
  // Otherwise its start is put off by what it lacks.
  bool accumulates = false;
};

// Streams want their blocks soon enough for a turn that begins `before_lead`
// ahead of the plan's lead.
StreamContract CycleContract(const CyclePlan& plan, absl::Duration before_lead);

// The bytes that one stream wants and has not been granted, in order.
class WantQueue {
 public:
  // The stream of each open want. The queues of one policy share it.
  using Index = absl::flat_hash_map<ReadId, StreamId>;

  WantQueue(Index* index, bool whole_blocks)
      : index_(index), whole_blocks_(whole_blocks) {}

  // True if the want begins a start or a jump.
  bool Add(const Want& want);
  void Cancel(ReadId read);

  bool empty() const { return wants_.empty(); }
  // It has started or jumped, and has not been told when to play.
  bool waiting() const { return waiting_; }
  // It is waiting, and has been granted nothing.
  bool fresh() const { return waiting_ && !granted_to_.has_value(); }

  // These need a queue that is not empty.
  const Want& front() const { return wants_.front(); }
  int64_t next_offset() const { return front().offset + front_granted_; }
  // When a playing stream's granted bytes run out.
  absl::Time dry_time() const {
    return Shifted(front(), front_granted_, shift_);
  }

  // How many bytes, in one piece from next_offset(), this turn should read.
  int64_t Needed(const Turn& turn) const;
  // Grants them, or fewer. The caller adds the copy and the deadline.
  Grant Take(int64_t length);
  // After the turn's last Take(): when a waiting stream is to play, if that is
  // now known.
  std::optional<absl::Time> StartPlay(const Turn& turn);

 private:
  // When the byte that is `bytes` into the want plays.
  static absl::Time Shifted(const Want& want, int64_t bytes,
                            absl::Duration shift);

  Index* index_;
  bool whole_blocks_;
  std::deque<Want> wants_;
  int64_t front_granted_ = 0;
  bool waiting_ = false;
  // Opening wants are timed as if play had begun at `opened_`. It begins
  // `shift_` later.
  absl::Time opened_;
  absl::Duration shift_;
  // While waiting: how far the grants reach, before the shift.
  std::optional<absl::Time> granted_to_;
};

}  // namespace segue
