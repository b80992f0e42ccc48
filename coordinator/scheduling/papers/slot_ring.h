// One disk's cycle of service slots, from Chang and Garcia-Molina, "BubbleUp",
// section 3. The paper calls a jump a fast-scan.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "coordinator/scheduling/papers/disk_cycle.h"

namespace segue {

// Decides which substream each slot serves. It counts slots and has no clock.
class SlotRing {
 public:
  struct Rules {
    // The paper's N and M. One read lasts its stream for N + M slots.
    int slots = 0;
    int fast_scans = 0;
    // Enables the paper's Swap and Bump. Without them this is Fixed-Stretch.
    bool bubbles = true;
    // The end of section 3.4: allow any bump that the buffers can bear, rather
    // than only M in a cycle.
    bool per_request_bumps = false;
  };

  explicit SlotRing(const Rules& rules) : rules_(rules), slots_(rules.slots) {}

  // Adds a new request or, for a substream that has a slot, a fast-scan. An
  // urgent new request may bump others too, as it is a jump from another disk.
  void Request(Substream substream, bool urgent);
  void Remove(Substream substream);
  // Moves N towards `slots` as the buffers allow, keeping N + M (section 3.3).
  void TradeTo(int slots) { wanted_slots_ = slots; }

  // Advances by one slot, and returns the substream that it serves.
  std::optional<Substream> Step();

  // Counts the substreams that have a slot or are waiting for one.
  int substreams() const { return substreams_; }
  // Returns each slot's substream, from the first slot of the cycle.
  std::vector<std::optional<Substream>> slots() const;
  int current() const { return current_; }
  int64_t cycles() const { return cycles_; }
  int64_t swaps() const { return swaps_; }
  int64_t bumps() const { return bumps_; }

 private:
  struct Holder {
    Substream substream;
    // The last step at which it can be served before its buffer empties. The
    // paper keeps a count of bumps instead and clears it as each cycle ends,
    // which lets one request be bumped 2M times.
    int64_t due = 0;
  };
  struct Waiter {
    Substream substream;
    bool urgent = false;
    bool has_slot = false;
  };

  int size() const { return static_cast<int>(slots_.size()); }
  // Offsets count from the current slot. A search that fails gives size().
  std::optional<Holder>& At(int offset) {
    return slots_[(current_ + offset) % size()];
  }
  int OffsetOf(Substream substream);
  int Next(bool occupied, int from);
  bool CanDelay(int first, int end);

  void Trade(bool newcomer);
  void FillEmptySlot();
  void TryFastScan();
  bool Bump(Substream substream);
  void MoveToCurrent(Substream substream);

  const Rules rules_;
  std::vector<std::optional<Holder>> slots_;
  int wanted_slots_ = rules_.slots;
  // Oldest first.
  std::vector<Waiter> waiters_;
  int substreams_ = 0;
  int current_ = 0;
  int64_t step_ = 0;
  int64_t cycles_ = 0;
  int fast_scans_this_cycle_ = 0;
  int64_t swaps_ = 0;
  int64_t bumps_ = 0;
};

}  // namespace segue
