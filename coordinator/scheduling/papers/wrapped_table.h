// The schedule table of Reddy, Improving Latency in an Interactive Video
// Server, sections 2 and 3: a row for each of N disks, F x N slots long, with
// its end joined to its start.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "common/model/ids.h"

namespace segue {

class WrappedTable {
 public:
  // Identifies a booking. The numbers are small, and reused after Remove().
  using Booking = int32_t;
  // The disks of successive blocks, read one frame apart. At most N; a route of
  // exactly N repeats, and so books a stream for ever.
  using Route = std::vector<DiskId>;

  WrappedTable(int disks, int frame_slots);

  // Books the first slot from `from` in which the whole route is free, if any.
  std::optional<Booking> Book(Route route, Slot from);
  // The same, but first moves other bookings backward (later) to free a slot by
  // `target`, or as near to it as possible.
  std::optional<Booking> BookBy(Route route, Slot from, Slot target);
  void Remove(Booking booking);

  // How many slots later the booking may still be moved. It starts at 0.
  int slack(Booking booking) const { return entries_[booking].slack; }
  void SetSlack(Booking booking, int slots) { entries_[booking].slack = slots; }
  // Moves it as far forward (earlier) as there is room, up to this much slack.
  void MoveForward(Booking booking, int max_slack);

  Slot NextSlot(Booking booking) const;
  DiskId NextDisk(Booking booking) const;
  // Advances past the booking's next read. Returns false if that was its last.
  bool Step(Booking booking);

  std::optional<Booking> At(DiskId disk, Slot slot) const;

  int disks() const { return disks_; }
  bool empty() const { return unused_.size() == entries_.size(); }
  int64_t backward_moves() const { return backward_moves_; }
  int64_t forward_moves() const { return forward_moves_; }

 private:
  static constexpr Booking kFree = -1;

  struct Entry {
    Route route;
    // The slot of the route's first disk, in the current repetition.
    Slot start;
    int done = 0;
    int slack = 0;
  };

  bool IsFree(const Route& route, Slot start) const;
  std::optional<Slot> FirstFree(const Route& route, Slot from) const;
  void Mark(const Entry& entry, Booking booking);
  // Moves it by `slots` (later if positive), if its whole route is free there.
  bool Shift(Booking booking, int slots);
  // Moves one of the disk's bookings into `hole`, and returns the freed slot.
  std::optional<Slot> MoveOneBackward(DiskId disk, Slot from, Slot target,
                                      Slot hole);

  int disks_;
  int frame_;
  int64_t length_;
  // Indexed by slot, then disk.
  std::vector<Booking> cells_;
  std::vector<Entry> entries_;
  std::vector<Booking> unused_;
  int64_t backward_moves_ = 0;
  int64_t forward_moves_ = 0;
};

}  // namespace segue
