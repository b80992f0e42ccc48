// Won and Cho, Adaptive Cycle Extension in Multimedia Document Retrieval: each
// cycle is one scan over the zones, as long as its streams need.
#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "absl/algorithm/container.h"
#include "coordinator/scheduling/papers/disk_cycle.h"

namespace segue {
namespace {

class AdaptiveCycle final : public DiskCycle {
 public:
  AdaptiveCycle(const CyclePlan& plan, Tuning::Prebuffer prebuffer, int zones)
      : plan_(plan), prebuffer_(prebuffer), zones_(zones) {}

  void Request(Seat seat, bool, absl::Time now) override {
    if (seats_.empty()) next_cycle_ = std::max(next_cycle_, now);
    if (!absl::c_linear_search(seats_, seat)) seats_.push_back(seat);
  }
  void Remove(Seat seat) override { std::erase(seats_, seat); }

  void Advance(absl::Time now, SeatReader& reader) override {
    if (NextWakeup() > now) return;
    const CyclePlan::Round& round = plan_.rounds[seats_.size() - 1];
    const absl::Time begin =
        now - next_cycle_ < round.length ? next_cycle_ : now;
    next_cycle_ = begin + round.length;

    const bool simple = prebuffer_ == Tuning::Prebuffer::kSimple;
    // A pre-buffer lasts through the longest cycle that there can be.
    const Turn turn{.play_point = next_cycle_ + plan_.lead,
                    .start_with = simple ? plan_.hold : round.length,
                    .hold = prebuffer_ == Tuning::Prebuffer::kNone
                                ? round.length
                                : plan_.hold,
                    .max_bytes = round.bytes + round.extra_bytes,
                    .accumulates = simple};
    // A clip lies equally far into every zone.
    const auto depth = [&](Seat seat) {
      return std::fmod(reader.ArmPosition(seat) * zones_, 1.0);
    };
    absl::c_stable_sort(seats_,
                        [&](Seat a, Seat b) { return depth(a) < depth(b); });
    SeatReader::Visit visit{.deadline = begin,
                            .zone_step = round.length / zones_};
    for (Seat seat : seats_) {
      visit.deadline += visit.zone_step / std::ssize(seats_);
      reader.Read(seat, turn, visit);
    }
  }

  absl::Time NextWakeup() const override {
    return seats_.empty() ? absl::InfiniteFuture() : next_cycle_;
  }

 private:
  const CyclePlan& plan_;
  const Tuning::Prebuffer prebuffer_;
  const int zones_;
  std::vector<Seat> seats_;
  absl::Time next_cycle_ = absl::InfinitePast();
};

}  // namespace

std::unique_ptr<DiskCycle> MakeAdaptiveCycle(const CyclePlan& plan,
                                             const Tuning& tuning,
                                             const DiskModel& drive) {
  return std::make_unique<AdaptiveCycle>(
      plan, tuning.prebuffer,
      static_cast<int>(drive.zone_bytes_per_second.size()));
}

}  // namespace segue
