// The default policy's schedule: a rolling table with a cell for each disk and
// time slot, in which reads are booked, and moved to make room for others.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <vector>

#include "absl/container/inlined_vector.h"
#include "absl/types/span.h"
#include "common/model/ids.h"

namespace segue {

// A booking may be in any slot up to its `last`, on any of its disks, and moves
// keep it so. It takes as much of its cell's time as the read will last on that
// disk, and what does not fit there it takes from the cells before. No disk is
// booked for more time than it has.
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

  // Sets how many reads of one block the disk can do in a slot, which may be a
  // fraction or 0, and the ReadCost::seek_share of each. The disk must have no
  // bookings.
  void SetReadsPerSlot(DiskId disk, double reads, double seek_share = 0);
  // How many slots these reads would take on the disk, which must be in use.
  double SlotsFor(DiskId disk, int reads, double blocks) const {
    const Row& row = rows_[disk.value()];
    return reads * row.slots_per_read + blocks * row.slots_per_block;
  }

  // The earliest slot that can be booked. Earlier ones have been granted.
  Slot first_slot() const { return first_; }
  Slot end_slot() const { return first_ + kSlots; }
  bool empty() const { return booked_ == 0; }

  // In each of these, `blocks` is the read's length.
  //
  // Takes the latest free cell up to `last`, which keeps near cells open for
  // jumps, or else any cell up to there that moves can free.
  std::optional<Cell> BookBy(Booking booking, const Disks& disks, Slot last,
                             double blocks = 1);
  // Takes the earliest cell that any chain of moves can free, within the first
  // `slots`, preferring disks in the order given. The booking will not be moved
  // to a later slot.
  std::optional<Cell> BookEarliest(Booking booking, const Disks& disks,
                                   double blocks = 1, int slots = kSlots);
  // The same, but moves no other booking.
  std::optional<Cell> BookFirstFree(Booking booking, const Disks& disks,
                                    double blocks = 1);

  // Removes the booking and frees its place in the cell.
  void Remove(Booking booking);
  // Removes the booking of a read that starts early, but keeps its place used.
  void Consume(Booking booking);
  // Removes a booking that `disk` will read now, and counts a forward move.
  void Bubble(Booking booking, DiskId disk);

  // Closes the first slot, whose bookings the caller has removed.
  void Roll();
  // Advances to `first`. The table must be empty.
  void RollTo(Slot first);
  // The same after a change of slot length, when `first` may be a lower number.
  void Renumber(Slot first);

  Cell CellOf(Booking booking) const { return entries_[booking].cell; }
  std::optional<Booking> AnyIn(Cell cell) const;
  std::vector<Booking> AllIn(Cell cell) const;
  const Moves& moves() const { return moves_; }

 private:
  static constexpr Booking kNone = -1;

  struct Entry {
    Disks disks;
    Slot last;
    Cell cell;
    double blocks = 1;
    // Links the bookings of one cell in a list.
    Booking previous = kNone;
    Booking next = kNone;
  };
  // Times are in units of which a slot has kSlotUnits.
  struct Contents {
    Booking head = kNone;
    // The time of its own bookings, including consumed ones.
    int32_t used = 0;
    // The time that later cells' bookings take from it, or pass on further.
    int32_t carried = 0;
  };
  struct Row {
    bool open = false;
    double slots_per_read = 0;
    double slots_per_block = 0;
  };
  // During search number `search`, a disk's slots up to `slot` have been
  // reached.
  struct Reached {
    uint64_t search = 0;
    Slot slot;
  };
  // A full cell that a search has reached: `mover` could go there from the cell
  // of step `from`. In a search's first steps it is the new booking.
  struct Step {
    Cell cell;
    Booking mover = kNone;
    int from = -1;
  };

  Contents& At(Cell cell);
  const Contents& At(Cell cell) const;
  int32_t TimeOf(Booking booking, DiskId disk) const;
  bool Fits(Booking booking, Cell cell) const;
  void AddTime(Cell cell, int32_t time);
  Entry& Describe(Booking booking, const Disks& disks, double blocks);
  void Link(Booking booking, Cell cell);
  void Move(Booking booking, Cell to);
  void BeginSearch();
  std::optional<Cell> Search(size_t first_step);
  std::optional<Cell> Expand(Booking mover, int from);

  Slot first_;
  // Indexed by slot and then disk. The work at any time is in a few slots, so
  // on a large cluster this order keeps it in the CPU's cache.
  std::array<std::vector<Contents>, kSlots> columns_;
  // These two are indexed by disk.
  std::vector<Row> rows_;
  std::vector<Reached> reached_;
  std::vector<Entry> entries_;
  int64_t booked_ = 0;
  Moves moves_;
  uint64_t search_ = 0;
  std::vector<Step> steps_;
};

}  // namespace segue
