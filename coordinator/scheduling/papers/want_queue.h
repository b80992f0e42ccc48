// Combines a stream's requests for blocks (wants) into the segment-sized reads
// of the schemes that work in cycles.
#pragma once

#include <cstdint>
#include <deque>
#include <optional>

#include "absl/container/flat_hash_map.h"
#include "absl/time/time.h"
#include "coordinator/scheduling/papers/sizing.h"
#include "coordinator/scheduling/policy.h"

namespace segue {

// How far one read should fill a stream's buffer.
struct FillTarget {
  // The earliest time at which the bytes may play. A waiting stream starts then
  // if it has `start_with` of play time buffered.
  absl::Time play_point;
  absl::Duration start_with;
  // Fill the buffer so that it lasts this long from `play_point`.
  absl::Duration buffer_time;
  int64_t max_bytes = 0;
  // If true, a waiting stream with too little waits for further reads.
  // Otherwise its start is delayed by the play time that it lacks.
  bool accumulates = false;
};

// Returns a contract under which streams request blocks early enough for a read
// that is granted `advance` sooner than the plan's play delay assumes.
StreamContract CycleContract(const CyclePlan& plan, absl::Duration advance);

// The bytes that one stream wants and has not been granted, in order.
class WantQueue {
 public:
  // Maps each pending want to its stream. The queues of one policy share it.
  using Index = absl::flat_hash_map<ReadId, StreamId>;

  WantQueue(Index* index, bool whole_blocks)
      : index_(index), whole_blocks_(whole_blocks) {}

  // Returns true if the want is the first of a start or a jump.
  bool Add(const Want& want);
  void Cancel(ReadId read);

  bool empty() const { return wants_.empty(); }
  // Whether the stream has started or jumped, and has no time to play yet.
  bool waiting() const { return waiting_; }
  // Whether it is waiting and has been granted nothing.
  bool unserved() const { return waiting_ && !granted_to_.has_value(); }

  // These need a queue that is not empty.
  const Want& front() const { return wants_.front(); }
  int64_t next_offset() const { return front().offset + front_granted_; }
  // When a playing stream's granted bytes run out.
  absl::Time underrun_time() const {
    return PlayTimeOf(front(), front_granted_, shift_);
  }

  // Returns how many contiguous bytes from next_offset() reach the target.
  int64_t BytesNeeded(const FillTarget& target) const;
  // Grants at most that many. The caller adds the replica and the deadline.
  Grant TakeGrant(int64_t length);
  // Called after a read's last TakeGrant(). Returns when a waiting stream is to
  // start playing, if that is now known.
  std::optional<absl::Time> StartPlay(const FillTarget& target);

 private:
  // When the byte that is `bytes` into the want plays.
  static absl::Time PlayTimeOf(const Want& want, int64_t bytes,
                               absl::Duration shift);

  Index* index_;
  bool whole_blocks_;
  std::deque<Want> wants_;
  int64_t front_granted_ = 0;
  bool waiting_ = false;
  // The wants of a start or jump are timed as if play had begun at `opened_`.
  // It really begins `shift_` later.
  absl::Time opened_;
  absl::Duration shift_;
  // While waiting, the play time at the end of the granted bytes, unshifted.
  std::optional<absl::Time> granted_to_;
};

}  // namespace segue
