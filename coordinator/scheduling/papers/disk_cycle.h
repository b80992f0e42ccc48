// The interface of the single-disk schemes, which serve each stream once in a
// repeating cycle. An implementation decides the order and times of the reads.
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

// The unit that gets one read in each cycle. A stream that is faster than the
// base rate is served as several substreams.
struct Substream {
  StreamId stream;
  int index = 0;

  friend bool operator==(const Substream&, const Substream&) = default;
};

// The policy implements this to make the reads that a cycle decides on.
class SegmentReader {
 public:
  struct Timing {
    // The disk serves its reads in order of this time.
    absl::Time deadline;
    // The number of the period, which determines the partition being served.
    int64_t period = 0;
    // When set, the read is split into one grant for each zone, and each
    // deadline is this much later than the one before.
    absl::Duration zone_step;
  };

  // Returns where the substream's next read lies on the disk, from 0 to 1.
  virtual double ArmPosition(Substream substream) const = 0;
  virtual void Read(Substream substream, const FillTarget& target,
                    const Timing& timing) = 0;

 protected:
  ~SegmentReader() = default;
};

class DiskCycle {
 public:
  virtual ~DiskCycle() = default;

  // Asks for a read soon, and then one in each cycle, for a new substream or
  // after a jump. The caller keeps within CyclePlan::max_streams.
  virtual void Request(Substream substream, bool urgent, absl::Time now) = 0;
  virtual void Remove(Substream substream) = 0;

  virtual void Advance(absl::Time now, SegmentReader& reader) = 0;
  virtual absl::Time NextWakeup() const = 0;
  // Adds this disk's row, if the scheme has slots, and its moves.
  virtual void AddToView(DiskId /*disk*/, int /*slots*/, TableView&) const {}
};

// Makes Fixed-Stretch, or BubbleUp if `bubbles`. `plan` must outlive any cycle.
std::unique_ptr<DiskCycle> MakeStretchCycle(const CyclePlan& plan,
                                            const Tuning& tuning, bool bubbles);
// Makes Sweep or the Group Sweeping Scheme (GSS), according to the plan.
std::unique_ptr<DiskCycle> MakeSweepCycle(const CyclePlan& plan,
                                          const Tuning& tuning,
                                          const DiskModel& drive);
std::unique_ptr<DiskCycle> MakeAdaptiveCycle(const CyclePlan& plan,
                                             const Tuning& tuning,
                                             const DiskModel& drive);

}  // namespace segue
