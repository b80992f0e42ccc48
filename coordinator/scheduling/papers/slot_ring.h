// The service slots of Chang and Garcia-Molina, BubbleUp, section 3.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "coordinator/scheduling/papers/disk_cycle.h"

namespace segue {

// Decides who is served in each slot. It counts slots and knows no time.
class SlotRing {
 public:
  struct Rules {
    // N and M: a read lasts its stream for N + M slots.
    int slots = 0;
    int fast_scans = 0;
    // Swap and Bump. Without them this is Fixed-Stretch.
    bool bubbles = true;
    // The end of section 3.4: allow any bump that the buffers can bear, rather
    // than only M in a cycle.
    bool per_request_bumps = false;
  };

  explicit SlotRing(const Rules& rules) : rules_(rules), slots_(rules.slots) {}

  // A new request or, from a seat that has a slot, a fast-scan. An urgent new
  // request may bump others too: it has jumped here from another disk.
  void Request(Seat seat, bool urgent);
  void Remove(Seat seat);
  // Section 3.3: moves towards this N, as the buffers allow, keeping N + M.
  void TradeTo(int slots) { wanted_slots_ = slots; }

  // Passes one slot, and returns whom it serves.
  std::optional<Seat> Step();

  // Seats with a slot or a request.
  int seats() const { return seats_; }
  // From the first slot of the cycle.
  std::vector<std::optional<Seat>> slots() const;
  int current() const { return current_; }
  int64_t cycles() const { return cycles_; }
  int64_t swaps() const { return swaps_; }
  int64_t bumps() const { return bumps_; }

 private:
  struct Holder {
    Seat seat;
    // The last step at which it can be served without running dry. The paper
    // keeps a count of bumps instead and clears it as each cycle ends, which
    // lets one request be bumped 2M times.
    int64_t due = 0;
  };
  struct Waiter {
    Seat seat;
    bool urgent = false;
    bool has_slot = false;
  };

  int size() const { return static_cast<int>(slots_.size()); }
  // Offsets count from the current slot. A search that fails gives size().
  std::optional<Holder>& At(int offset) {
    return slots_[(current_ + offset) % size()];
  }
  int OffsetOf(Seat seat);
  int Next(bool occupied, int from);
  bool CanDelay(int first, int end);

  void Trade(bool newcomer);
  void FillEmptySlot();
  void TryFastScan();
  bool Bump(Seat seat);
  void MoveToCurrent(Seat seat);

  const Rules rules_;
  std::vector<std::optional<Holder>> slots_;
  int wanted_slots_ = rules_.slots;
  // Oldest first.
  std::vector<Waiter> waiters_;
  int seats_ = 0;
  int current_ = 0;
  int64_t step_ = 0;
  int64_t cycles_ = 0;
  int fast_scans_this_cycle_ = 0;
  int64_t swaps_ = 0;
  int64_t bumps_ = 0;
};

}  // namespace segue
