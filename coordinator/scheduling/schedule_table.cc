#include "coordinator/scheduling/schedule_table.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "common/runtime/status.h"

namespace segue {
namespace {

constexpr int32_t kSlotUnits = 1 << 16;
// A read that lacks only this much time still fits, so that rounding does not
// keep a read of one slot out of an empty cell.
constexpr int32_t kToleranceUnits = kSlotUnits / 256;
// A search that fails would otherwise visit every cell of an overloaded table.
constexpr size_t kMaxSteps = 8192;

}  // namespace

void ScheduleTable::SetReadsPerSlot(DiskId disk, double reads,
                                    double seek_share) {
  const size_t disks = std::max<size_t>(reached_.size(), disk.value() + 1);
  for (std::vector<Contents>& column : columns_) {
    column.resize(disks);
    column[disk.value()] = {};
  }
  reached_.resize(disks);
  rows_.resize(disks);
  rows_[disk.value()] =
      reads > 0 ? Row{true, seek_share / reads, (1 - seek_share) / reads}
                : Row{};
}

std::optional<ScheduleTable::Cell> ScheduleTable::BookBy(Booking booking,
                                                         const Disks& disks,
                                                         Slot last,
                                                         double blocks) {
  last = std::min(last, end_slot() - 1);
  Describe(booking, disks, blocks).last = last;
  for (Slot slot = last; slot >= first_; --slot) {
    for (DiskId disk : disks) {
      if (!Fits(booking, {disk, slot})) continue;
      Link(booking, {disk, slot});
      return Cell{disk, slot};
    }
  }
  BeginSearch();
  for (Slot slot = last; slot >= first_; --slot) {
    for (DiskId disk : disks) steps_.push_back({{disk, slot}, booking});
  }
  const std::optional<Cell> freed = Search(0);
  if (freed.has_value()) Link(booking, *freed);
  return freed;
}

std::optional<ScheduleTable::Cell> ScheduleTable::BookEarliest(
    Booking booking, const Disks& disks, double blocks, int slots) {
  Entry& entry = Describe(booking, disks, blocks);
  // All the attempts share one search, because a cell that was a dead end for
  // one attempt is a dead end for the next.
  BeginSearch();
  for (Slot slot = first_; slot < first_ + slots; ++slot) {
    for (DiskId disk : disks) {
      const Cell cell = {disk, slot};
      if (!Fits(booking, cell)) {
        steps_.push_back({cell, booking});
        if (!Search(steps_.size() - 1).has_value()) continue;
      }
      entry.last = slot;
      Link(booking, cell);
      return cell;
    }
  }
  return std::nullopt;
}

std::optional<ScheduleTable::Cell> ScheduleTable::BookFirstFree(
    Booking booking, const Disks& disks, double blocks) {
  Entry& entry = Describe(booking, disks, blocks);
  for (Slot slot = first_; slot < end_slot(); ++slot) {
    for (DiskId disk : disks) {
      if (!Fits(booking, {disk, slot})) continue;
      entry.last = slot;
      Link(booking, {disk, slot});
      return Cell{disk, slot};
    }
  }
  return std::nullopt;
}

void ScheduleTable::Remove(Booking booking) {
  Consume(booking);
  const Cell cell = entries_[booking].cell;
  AddTime(cell, -TimeOf(booking, cell.disk));
}

void ScheduleTable::Consume(Booking booking) {
  const Entry& entry = entries_[booking];
  (entry.previous == kNone ? At(entry.cell).head
                           : entries_[entry.previous].next) = entry.next;
  if (entry.next != kNone) entries_[entry.next].previous = entry.previous;
  --booked_;
}

void ScheduleTable::Bubble(Booking booking, DiskId disk) {
  ++moves_.forward;
  if (entries_[booking].cell.disk != disk) ++moves_.replica;
  Remove(booking);
}

void ScheduleTable::Roll() {
  for (Contents& closed : columns_[first_.value() % kSlots]) {
    SEGUE_CHECK(closed.head == kNone);
    closed = {};
  }
  ++first_;
}

void ScheduleTable::RollTo(Slot first) {
  SEGUE_CHECK(empty());
  for (int rolls = 0; first_ < first && rolls < kSlots; ++rolls) Roll();
  first_ = std::max(first_, first);
}

void ScheduleTable::Renumber(Slot first) {
  RollTo(end_slot());
  first_ = first;
}

std::optional<ScheduleTable::Booking> ScheduleTable::AnyIn(Cell cell) const {
  const Booking head = At(cell).head;
  return head == kNone ? std::nullopt : std::optional(head);
}

std::vector<ScheduleTable::Booking> ScheduleTable::AllIn(Cell cell) const {
  std::vector<Booking> all;
  for (Booking at = At(cell).head; at != kNone; at = entries_[at].next) {
    all.push_back(at);
  }
  return all;
}

ScheduleTable::Contents& ScheduleTable::At(Cell cell) {
  return columns_[cell.slot.value() % kSlots][cell.disk.value()];
}

const ScheduleTable::Contents& ScheduleTable::At(Cell cell) const {
  return columns_[cell.slot.value() % kSlots][cell.disk.value()];
}

int32_t ScheduleTable::TimeOf(Booking booking, DiskId disk) const {
  const double slots = SlotsFor(disk, 1, entries_[booking].blocks);
  return static_cast<int32_t>(
      std::ceil(std::min<double>(slots, kSlots) * kSlotUnits));
}

// Whether the cell has some time left, and with those before it enough.
bool ScheduleTable::Fits(Booking booking, Cell cell) const {
  const auto room_in = [this](Cell at) {
    const Contents& contents = At(at);
    return std::max(0, kSlotUnits - contents.used - contents.carried);
  };
  if (!rows_[cell.disk.value()].open || room_in(cell) == 0) return false;
  int32_t needed = TimeOf(booking, cell.disk) - kToleranceUnits;
  for (; cell.slot >= first_; --cell.slot) {
    needed -= room_in(cell);
    if (needed <= 0) return true;
  }
  return false;
}

// Changes the time used in a cell, and passes any excess on to earlier cells.
void ScheduleTable::AddTime(Cell cell, int32_t time) {
  Contents* later = &At(cell);
  later->used += time;
  while (cell.slot > first_) {
    const int32_t excess =
        std::max(0, later->used + later->carried - kSlotUnits);
    --cell.slot;
    later = &At(cell);
    if (std::exchange(later->carried, excess) == excess) return;
  }
}

ScheduleTable::Entry& ScheduleTable::Describe(Booking booking,
                                              const Disks& disks,
                                              double blocks) {
  if (booking >= std::ssize(entries_)) entries_.resize(booking + 1);
  Entry& entry = entries_[booking];
  entry.disks = disks;
  entry.blocks = blocks;
  return entry;
}

void ScheduleTable::Link(Booking booking, Cell cell) {
  Entry& entry = entries_[booking];
  SEGUE_CHECK(cell.slot >= first_ && cell.slot <= entry.last);
  Contents& contents = At(cell);
  entry.cell = cell;
  entry.previous = kNone;
  entry.next = contents.head;
  if (entry.next != kNone) entries_[entry.next].previous = booking;
  contents.head = booking;
  AddTime(cell, TimeOf(booking, cell.disk));
  ++booked_;
}

void ScheduleTable::Move(Booking booking, Cell to) {
  const Cell from = entries_[booking].cell;
  if (to.disk != from.disk) ++moves_.replica;
  if (to.slot > from.slot) ++moves_.backward;
  if (to.slot < from.slot) ++moves_.forward;
  Remove(booking);
  Link(booking, to);
}

void ScheduleTable::BeginSearch() {
  ++search_;
  steps_.clear();
}

// Breadth-first from the steps at `first_step` on, for the shortest augmenting
// path. Makes its moves, and returns the starting cell that they have freed. A
// booking gives way only to one that is no longer, which then surely fits.
std::optional<ScheduleTable::Cell> ScheduleTable::Search(size_t first_step) {
  for (size_t at = first_step; at < steps_.size() && at < kMaxSteps; ++at) {
    const Cell cell = steps_[at].cell;
    const double blocks = entries_[steps_[at].mover].blocks;
    for (Booking mover = At(cell).head; mover != kNone;
         mover = entries_[mover].next) {
      if (entries_[mover].blocks < blocks) continue;
      const std::optional<Cell> free = Expand(mover, static_cast<int>(at));
      if (!free.has_value()) continue;
      Move(mover, *free);
      const Step* step = &steps_[at];
      for (; step->from >= 0; step = &steps_[step->from]) {
        Move(step->mover, step->cell);
      }
      return step->cell;
    }
  }
  return std::nullopt;
}

// Returns a free cell that `mover` may take, or else queues the full ones.
// Every booking may go as early as the first slot, so what a search has reached
// of a disk is a prefix of its row, and each cell is looked at once.
std::optional<ScheduleTable::Cell> ScheduleTable::Expand(Booking mover,
                                                         int from) {
  const Entry& entry = entries_[mover];
  for (DiskId disk : entry.disks) {
    Reached& reached = reached_[disk.value()];
    if (reached.search != search_) reached = {search_, first_ - 1};
    for (Slot slot = entry.last; slot > reached.slot; --slot) {
      if (Fits(mover, {disk, slot})) return Cell{disk, slot};
      steps_.push_back({{disk, slot}, mover, from});
    }
    reached.slot = std::max(reached.slot, entry.last);
  }
  return std::nullopt;
}

}  // namespace segue
