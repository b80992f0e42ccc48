#include "coordinator/scheduling/schedule_table.h"

#include <algorithm>
#include <cmath>

#include "common/runtime/status.h"

namespace segue {
namespace {

constexpr int kFractionBits = 10;
// A search that fails would otherwise visit every cell of an overloaded table.
constexpr size_t kMaxSteps = 8192;

}  // namespace

void ScheduleTable::SetReadsPerSlot(DiskId disk, double reads) {
  const size_t disks = std::max<size_t>(reached_.size(), disk.value() + 1);
  for (std::vector<Contents>& column : columns_) {
    column.resize(disks);
    column[disk.value()] = {};
  }
  reached_.resize(disks);
  reads_per_slot_.resize(disks);
  reads_per_slot_[disk.value()] =
      std::llround(std::ldexp(reads, kFractionBits));
}

std::optional<ScheduleTable::Cell> ScheduleTable::BookBy(Booking booking,
                                                         const Disks& disks,
                                                         Slot last) {
  SetConstraints(booking, disks, std::min(last, end_slot() - 1));
  for (Slot slot = entries_[booking].last; slot >= first_; --slot) {
    for (DiskId disk : disks) {
      if (!IsFree({disk, slot})) continue;
      Link(booking, {disk, slot});
      return Cell{disk, slot};
    }
  }
  BeginSearch();
  for (Slot slot = entries_[booking].last; slot >= first_; --slot) {
    for (DiskId disk : disks) steps_.push_back({.cell = {disk, slot}});
  }
  const std::optional<Cell> freed = Search(0);
  if (freed.has_value()) Link(booking, *freed);
  return freed;
}

std::optional<ScheduleTable::Cell> ScheduleTable::BookEarliest(
    Booking booking, const Disks& disks) {
  // All the attempts share one search, because a cell that was a dead end for
  // one attempt is a dead end for the next.
  BeginSearch();
  for (Slot slot = first_; slot < end_slot(); ++slot) {
    for (DiskId disk : disks) {
      const Cell cell = {disk, slot};
      if (!IsFree(cell)) {
        steps_.push_back({.cell = cell});
        if (!Search(steps_.size() - 1).has_value()) continue;
      }
      SetConstraints(booking, disks, slot);
      Link(booking, cell);
      return cell;
    }
  }
  return std::nullopt;
}

std::optional<ScheduleTable::Cell> ScheduleTable::BookFirstFree(
    Booking booking, const Disks& disks) {
  for (Slot slot = first_; slot < end_slot(); ++slot) {
    for (DiskId disk : disks) {
      if (!IsFree({disk, slot})) continue;
      SetConstraints(booking, disks, slot);
      Link(booking, {disk, slot});
      return Cell{disk, slot};
    }
  }
  return std::nullopt;
}

void ScheduleTable::Remove(Booking booking) {
  Consume(booking);
  --At(entries_[booking].cell).used;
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
    closed.used = 0;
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

int ScheduleTable::Capacity(Cell cell) const {
  const int64_t rate = reads_per_slot_[cell.disk.value()];
  const int64_t carried =
      (cell.slot.value() % (1 << kFractionBits) * rate) % (1 << kFractionBits);
  return static_cast<int>((carried + rate) >> kFractionBits);
}

ScheduleTable::Contents& ScheduleTable::At(Cell cell) {
  return columns_[cell.slot.value() % kSlots][cell.disk.value()];
}

const ScheduleTable::Contents& ScheduleTable::At(Cell cell) const {
  return columns_[cell.slot.value() % kSlots][cell.disk.value()];
}

void ScheduleTable::SetConstraints(Booking booking, const Disks& disks,
                                   Slot last) {
  if (booking >= std::ssize(entries_)) entries_.resize(booking + 1);
  entries_[booking].disks = disks;
  entries_[booking].last = last;
}

void ScheduleTable::Link(Booking booking, Cell cell) {
  Entry& entry = entries_[booking];
  SEGUE_CHECK(IsFree(cell) && cell.slot >= first_ && cell.slot <= entry.last);
  Contents& contents = At(cell);
  entry.cell = cell;
  entry.previous = kNone;
  entry.next = contents.head;
  if (entry.next != kNone) entries_[entry.next].previous = booking;
  contents.head = booking;
  ++contents.used;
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
// path. Makes its moves, and returns the starting cell that they have freed.
std::optional<ScheduleTable::Cell> ScheduleTable::Search(size_t first_step) {
  for (size_t at = first_step; at < steps_.size() && at < kMaxSteps; ++at) {
    for (Booking mover = At(steps_[at].cell).head; mover != kNone;
         mover = entries_[mover].next) {
      const std::optional<Cell> free = Expand(mover, static_cast<int>(at));
      if (!free.has_value()) continue;
      Move(mover, *free);
      const Step* step = &steps_[at];
      for (; step->mover != kNone; step = &steps_[step->from]) {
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
      if (IsFree({disk, slot})) return Cell{disk, slot};
      steps_.push_back({{disk, slot}, mover, from});
    }
    reached.slot = std::max(reached.slot, entry.last);
  }
  return std::nullopt;
}

}  // namespace segue
