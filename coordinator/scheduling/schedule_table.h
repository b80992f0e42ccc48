// The rolling window of disk x slot cells, and the moves that make room in it.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <vector>

#include "absl/container/inlined_vector.h"
#include "absl/types/span.h"
#include "common/model/ids.h"

namespace segue {

// A booking may sit in any open slot up to its last, on any of its disks. No
// move ever takes it outside those, and no cell holds more reads than its disk
// can do in a slot.
class ScheduleTable {
 public:
  static constexpr int kSlots = 128;

  using Disks = absl::InlinedVector<DiskId, 4>;
  // The caller's number for a booking. Keep them small: they index a vector.
  using Booking = int32_t;

  struct Cell {
    DiskId disk;
    Slot slot;
  };
  struct Moves {
    int64_t backward = 0;
    int64_t forward = 0;
    int64_t replica = 0;
  };

  // Need not be whole: at 0.5, every second slot has room for a read. Unless
  // the disk is new, first remove its bookings.
  void SetReadsPerSlot(DiskId disk, double reads);

  // The earliest open slot. Those before it have been handed to the disks.
  Slot first_slot() const { return first_; }
  Slot end_slot() const { return first_ + kSlots; }
  bool empty() const { return booked_ == 0; }

  // Takes the latest free cell up to `last`, which keeps near cells open for
  // jumps, or else any cell up to there that moves can free.
  std::optional<Cell> BookBy(Booking booking, const Disks& disks, Slot last);
  // Takes the earliest cell that any chain of moves can free, preferring disks
  // in the order given. The booking will not be moved to a later slot.
  std::optional<Cell> BookEarliest(Booking booking, const Disks& disks);
  // The same, but moves nobody.
  std::optional<Cell> BookFirstFree(Booking booking, const Disks& disks);

  // Frees its cell.
  void Remove(Booking booking);
  // Removes it but leaves its cell used, for a read that started early.
  void Spend(Booking booking);
  // Removes it, to be read now on `disk`, and counts that as a move.
  void Bubble(Booking booking, DiskId disk);

  // Closes the first slot, whose bookings the caller has removed.
  void Roll();
  // Jumps ahead. The table is empty.
  void RollTo(Slot first);
  // For slots of another length, so `first` may be earlier. The table is empty.
  void Renumber(Slot first);

  Cell CellOf(Booking booking) const { return entries_[booking].cell; }
  std::optional<Booking> AnyIn(Cell cell) const;
  std::vector<Booking> AllIn(Cell cell) const;
  int Capacity(Cell cell) const;
  // Bookings, and cells spent.
  int Used(Cell cell) const { return At(cell).used; }
  const Moves& moves() const { return moves_; }

 private:
  static constexpr Booking kNone = -1;

  struct Entry {
    Disks disks;
    Slot last;
    Cell cell;
    // The other bookings in its cell.
    Booking previous = kNone;
    Booking next = kNone;
  };
  struct Contents {
    Booking head = kNone;
    int32_t used = 0;
  };
  // During search number `search`, a disk's slots up to `slot` have been
  // reached.
  struct Reached {
    uint64_t search = 0;
    Slot slot;
  };
  // A full cell that a search has reached: `mover` could go there from the cell
  // of step `from`.
  struct Step {
    Cell cell;
    Booking mover = kNone;
    int from = -1;
  };

  Contents& At(Cell cell);
  const Contents& At(Cell cell) const;
  bool IsFree(Cell cell) const { return Used(cell) < Capacity(cell); }
  void Describe(Booking booking, const Disks& disks, Slot last);
  void Link(Booking booking, Cell cell);
  void Move(Booking booking, Cell to);
  void BeginSearch();
  std::optional<Cell> Search(size_t first_step);
  std::optional<Cell> Reach(Booking mover, int from);

  Slot first_;
  // By slot and then disk, since the work at any time is in a few columns: on a
  // large cluster those stay in the CPU's cache, where whole rows would not.
  std::array<std::vector<Contents>, kSlots> columns_;
  // By disk, in 1/1024ths.
  std::vector<int64_t> reads_per_slot_;
  // By disk.
  std::vector<Reached> reached_;
  std::vector<Entry> entries_;
  int64_t booked_ = 0;
  Moves moves_;
  uint64_t search_ = 0;
  std::vector<Step> steps_;
};

}  // namespace segue
