#include "coordinator/scheduling/papers/wrapped_table.h"

#include <algorithm>
#include <utility>

namespace segue {

WrappedTable::WrappedTable(int disks, int frame_slots)
    : disks_(disks),
      frame_(frame_slots),
      length_(int64_t{disks} * frame_slots),
      cells_(length_ * disks, kFree) {}

std::optional<WrappedTable::Booking> WrappedTable::Book(Route route,
                                                        Slot from) {
  const std::optional<Slot> start = FirstFree(route, from);
  if (!start.has_value()) return std::nullopt;
  if (unused_.empty()) {
    unused_.push_back(static_cast<Booking>(entries_.size()));
    entries_.emplace_back();
  }
  const Booking booking = unused_.back();
  unused_.pop_back();
  entries_[booking] = {.route = std::move(route), .start = *start};
  Mark(entries_[booking], booking);
  return booking;
}

std::optional<WrappedTable::Booking> WrappedTable::BookBy(Route route,
                                                          Slot from,
                                                          Slot target) {
  // A booking that can move to a later free slot can also move to the first, so
  // only the first is shifted towards the target.
  std::optional<Slot> hole = FirstFree(route, from);
  while (hole.has_value() && *hole > target) {
    hole = MoveOneBackward(route[0], from, target, *hole);
  }
  return Book(std::move(route), from);
}

void WrappedTable::Remove(Booking booking) {
  Mark(entries_[booking], kFree);
  unused_.push_back(booking);
}

void WrappedTable::MoveForward(Booking booking, int max_slack) {
  for (int slots = max_slack - slack(booking); slots > 0; --slots) {
    if (!Shift(booking, -slots)) continue;
    ++forward_moves_;
    return;
  }
}

Slot WrappedTable::NextSlot(Booking booking) const {
  return entries_[booking].start + int64_t{entries_[booking].done} * frame_;
}

DiskId WrappedTable::NextDisk(Booking booking) const {
  return entries_[booking].route[entries_[booking].done];
}

bool WrappedTable::Step(Booking booking) {
  Entry& entry = entries_[booking];
  if (++entry.done == disks_) {
    entry.done = 0;
    entry.start = entry.start + length_;
  }
  return entry.done < std::ssize(entry.route);
}

std::optional<WrappedTable::Booking> WrappedTable::At(DiskId disk,
                                                      Slot slot) const {
  const Booking booking =
      cells_[slot.value() % length_ * disks_ + disk.value()];
  return booking == kFree ? std::nullopt : std::optional(booking);
}

bool WrappedTable::IsFree(const Route& route, Slot start) const {
  int64_t column = (start.value() + length_) % length_;
  for (DiskId disk : route) {
    if (cells_[column * disks_ + disk.value()] != kFree) return false;
    column += frame_;
    if (column >= length_) column -= length_;
  }
  return true;
}

std::optional<Slot> WrappedTable::FirstFree(const Route& route,
                                            Slot from) const {
  for (Slot slot = from; slot < from + length_; ++slot) {
    if (IsFree(route, slot)) return slot;
  }
  return std::nullopt;
}

void WrappedTable::Mark(const Entry& entry, Booking booking) {
  int64_t column = (entry.start.value() + length_) % length_;
  for (DiskId disk : entry.route) {
    cells_[column * disks_ + disk.value()] = booking;
    column += frame_;
    if (column >= length_) column -= length_;
  }
}

bool WrappedTable::Shift(Booking booking, int slots) {
  Entry& entry = entries_[booking];
  if (!IsFree(entry.route, entry.start + slots)) return false;
  Mark(entry, kFree);
  entry.start = entry.start + slots;
  entry.slack -= slots;
  Mark(entry, booking);
  return true;
}

std::optional<Slot> WrappedTable::MoveOneBackward(DiskId disk, Slot from,
                                                  Slot target, Slot hole) {
  const auto moved = [&](Slot slot) {
    const std::optional<Booking> booking = At(disk, slot);
    const auto distance = static_cast<int>(hole - slot);
    if (!booking.has_value() || slack(*booking) < distance ||
        !Shift(*booking, distance)) {
      return false;
    }
    ++backward_moves_;
    return true;
  };
  // A booking's slack is always less than a frame.
  from = std::max(from, hole - frame_);
  // Prefer the shortest move that meets the target, or else the longest move.
  for (Slot slot = target; slot >= from; --slot) {
    if (moved(slot)) return slot;
  }
  for (Slot slot = std::max(from, target + 1); slot < hole; ++slot) {
    if (moved(slot)) return slot;
  }
  return std::nullopt;
}

}  // namespace segue
