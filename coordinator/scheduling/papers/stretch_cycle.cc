// Fixed-Stretch and BubbleUp: a ring of slots, each long enough for any seek.
#include <algorithm>

#include "coordinator/scheduling/papers/disk_cycle.h"
#include "coordinator/scheduling/papers/slot_ring.h"

namespace segue {
namespace {

class StretchCycle final : public DiskCycle {
 public:
  StretchCycle(const CyclePlan& plan, const SlotRing::Rules& rules)
      : plan_(plan), ring_(rules) {}

  void Request(Seat seat, bool urgent, absl::Time now) override {
    if (ring_.seats() == 0) next_slot_ = std::max(next_slot_, now);
    ring_.Request(seat, urgent);
  }
  void Remove(Seat seat) override { ring_.Remove(seat); }

  void Advance(absl::Time now, SeatReader& reader) override {
    // Whole cycles that were slept through are not made up for.
    if (now - next_slot_ > plan_.period) next_slot_ = now;
    for (; NextWakeup() <= now; next_slot_ += plan_.slot) {
      ring_.TradeTo(std::max(plan_.streams, ring_.seats()));
      const int64_t period = ring_.cycles();
      const std::optional<Seat> seat = ring_.Step();
      if (!seat.has_value()) continue;
      // Filling to the same level gives Swap's amount, figure 4, step 3(d).
      reader.Read(*seat,
                  {.play_point = next_slot_ + plan_.lead,
                   .start_with = plan_.hold,
                   .hold = plan_.hold,
                   .max_bytes = plan_.segment_bytes},
                  {.deadline = next_slot_ + plan_.slot, .period = period});
    }
  }

  absl::Time NextWakeup() const override {
    return ring_.seats() == 0 ? absl::InfiniteFuture() : next_slot_;
  }

  void AddToView(DiskId disk, int slots, TableView& view) const override {
    const std::vector<std::optional<Seat>> seats = ring_.slots();
    TableView::Row row{.disk = disk};
    for (int column = 0; column < slots; ++column) {
      row.reads.push_back(seats[(ring_.current() + column) % seats.size()] ? 1
                                                                           : 0);
      row.urgent.push_back(false);
    }
    view.rows.push_back(std::move(row));
    view.backward_moves += ring_.bumps();
    view.forward_moves += ring_.swaps();
  }

 private:
  const CyclePlan& plan_;
  SlotRing ring_;
  absl::Time next_slot_ = absl::InfinitePast();
};

}  // namespace

std::unique_ptr<DiskCycle> MakeStretchCycle(const CyclePlan& plan,
                                            const Tuning& tuning,
                                            bool bubbles) {
  return std::make_unique<StretchCycle>(
      plan, SlotRing::Rules{.slots = plan.streams,
                            .fast_scans = bubbles ? tuning.fast_scans : 0,
                            .bubbles = bubbles,
                            .per_request_bumps = tuning.per_request_bumps});
}

}  // namespace segue
