// The order in which one disk serves its streams.
#pragma once

#include <compare>
#include <cstdint>
#include <memory>

#include "absl/time/time.h"
#include "coordinator/scheduling/papers/sizing.h"
#include "coordinator/scheduling/papers/tuning.h"
#include "coordinator/scheduling/papers/want_queue.h"
#include "coordinator/scheduling/policy.h"

namespace segue {

// One turn in each cycle. A stream faster than the base rate has several seats.
struct Seat {
  StreamId stream;
  int index = 0;

  friend bool operator==(const Seat&, const Seat&) = default;
};

// What a cycle can do with the streams.
class SeatReader {
 public:
  // Where and when the disk serves a turn.
  struct Visit {
    // Orders the disk's queue.
    absl::Time deadline;
    // Counts periods, and so tells which partition the arm is in.
    int64_t period = 0;
    // When set, the read is cut into a piece for each zone, and the deadline
    // moves on by this much from one to the next.
    absl::Duration zone_step;
  };

  // Of the seat's next read, as a fraction of the stroke.
  virtual double ArmPosition(Seat seat) const = 0;
  virtual void Read(Seat seat, const Turn& turn, const Visit& visit) = 0;

 protected:
  ~SeatReader() = default;
};

class DiskCycle {
 public:
  virtual ~DiskCycle() = default;

  // The seat wants a turn soon, and then one in each cycle: it is new here, or
  // its stream has jumped. There are never more than the plan's most streams.
  virtual void Request(Seat seat, bool urgent, absl::Time now) = 0;
  virtual void Remove(Seat seat) = 0;

  virtual void Advance(absl::Time now, SeatReader& reader) = 0;
  virtual absl::Time NextWakeup() const = 0;
  // Adds this disk's row, if the scheme has slots, and its moves.
  virtual void AddToView(DiskId /*disk*/, int /*slots*/, TableView&) const {}
};

// `plan` outlives the cycle. Fixed-Stretch, or BubbleUp if `bubbles`.
std::unique_ptr<DiskCycle> MakeStretchCycle(const CyclePlan& plan,
                                            const Tuning& tuning, bool bubbles);
// Sweep and GSS.
std::unique_ptr<DiskCycle> MakeSweepCycle(const CyclePlan& plan,
                                          const Tuning& tuning,
                                          const DiskModel& drive);
std::unique_ptr<DiskCycle> MakeAdaptiveCycle(const CyclePlan& plan,
                                             const Tuning& tuning,
                                             const DiskModel& drive);

}  // namespace segue
