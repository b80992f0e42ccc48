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
  // Small and dense, and used again after Remove().
  using Booking = int32_t;
  // The disks of successive blocks, read one frame apart. At most N; a route of
  // exactly N repeats, and so books a stream for ever.
  using Route = std::vector<DiskId>;

  WrappedTable(int disks, int frame_slots);

  // The first slot from `from` in which the whole route is open, if any is.
  std::optional<Booking> Book(Route route, Slot from);
  // The same, after any chain of backward moves that opens a slot by `target`,
  // or as near to it as they can.
  std::optional<Booking> BookBy(Route route, Slot from, Slot target);
  void Remove(Booking booking);

  // How many slots it may still be moved backward. At first, none.
  int slack(Booking booking) const { return entries_[booking].slack; }
  void SetSlack(Booking booking, int slots) { entries_[booking].slack = slots; }
  // Moves it as far forward as there is room, up to this much slack.
  void MoveForward(Booking booking, int most_slack);

  Slot NextSlot(Booking booking) const;
  DiskId NextDisk(Booking booking) const;
  // Its next read has been made. False if that was the route's last.
  bool Step(Booking booking);

  std::optional<Booking> At(DiskId disk, Slot slot) const;

  int disks() const { return disks_; }
  bool empty() const { return unused_.size() == entries_.size(); }
  int64_t backward_moves() const { return backward_moves_; }
  int64_t forward_moves() const { return forward_moves_; }

 private:
  static constexpr Booking kOpen = -1;

  struct Entry {
    Route route;
    // Of the route's first disk, in this lap.
    Slot start;
    int done = 0;
    int slack = 0;
  };

  bool IsOpen(const Route& route, Slot start) const;
  std::optional<Slot> FirstOpen(const Route& route, Slot from) const;
  void Mark(const Entry& entry, Booking booking);
  // Later by `slots`, or earlier if negative, if the whole route is open there.
  bool Shift(Booking booking, int slots);
  // The slot that a move into `hole` has opened on the disk.
  std::optional<Slot> MoveOneBackward(DiskId disk, Slot from, Slot target,
                                      Slot hole);

  int disks_;
  int frame_;
  int64_t length_;
  // By slot, then disk.
  std::vector<Booking> cells_;
  std::vector<Entry> entries_;
  std::vector<Booking> unused_;
  int64_t backward_moves_ = 0;
  int64_t forward_moves_ = 0;
};

}  // namespace segue
