// Chang and Garcia-Molina's Fixed-Stretch and BubbleUp: a ring of equal slots,
// each long enough for any seek.
#include <algorithm>

#include "coordinator/scheduling/papers/disk_cycle.h"
#include "coordinator/scheduling/papers/slot_ring.h"

namespace segue {
namespace {

class StretchCycle final : public DiskCycle {
 public:
  StretchCycle(const CyclePlan& plan, const SlotRing::Rules& rules)
      : plan_(plan), ring_(rules) {}

  void Request(Substream substream, bool urgent, absl::Time now) override {
    if (ring_.substreams() == 0) next_slot_ = std::max(next_slot_, now);
    ring_.Request(substream, urgent);
  }
  void Remove(Substream substream) override { ring_.Remove(substream); }

  void Advance(absl::Time now, SegmentReader& reader) override {
    // If the caller is more than a cycle late, the missed slots are skipped.
    if (now - next_slot_ > plan_.period) next_slot_ = now;
    for (; NextWakeup() <= now; next_slot_ += plan_.slot) {
      ring_.TradeTo(std::max(plan_.streams, ring_.substreams()));
      const int64_t period = ring_.cycles();
      const std::optional<Substream> substream = ring_.Step();
      if (!substream.has_value()) continue;
      // A fixed fill level gives the amount in BubbleUp's figure 4, step 3(d).
      reader.Read(*substream,
                  {.play_point = next_slot_ + plan_.play_delay,
                   .start_with = plan_.buffer_time,
                   .buffer_time = plan_.buffer_time,
                   .max_bytes = plan_.segment_bytes},
                  {.deadline = next_slot_ + plan_.slot, .period = period});
    }
  }

  absl::Time NextWakeup() const override {
    return ring_.substreams() == 0 ? absl::InfiniteFuture() : next_slot_;
  }

  void AddToView(DiskId disk, int slots, TableView& view) const override {
    const std::vector<std::optional<Substream>> substreams = ring_.slots();
    TableView::Row row{.disk = disk};
    for (int column = 0; column < slots; ++column) {
      row.reads.push_back(
          substreams[(ring_.current() + column) % substreams.size()] ? 1 : 0);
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
