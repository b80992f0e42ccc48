// GSS, and Sweep as its case of one group: Chang and Garcia-Molina, Effective
// Memory Use in a Media Server, sections 2, 3.2 and 5.
#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "absl/algorithm/container.h"
#include "coordinator/scheduling/papers/disk_cycle.h"

namespace segue {
namespace {

class SweepCycle final : public DiskCycle {
 public:
  SweepCycle(const CyclePlan& plan, bool delays_last, DiskModel drive)
      : plan_(plan),
        delays_last_(delays_last),
        drive_(std::move(drive)),
        groups_(plan.epochs.size()) {}

  void Request(Seat seat, bool, absl::Time now) override {
    if (idle()) next_epoch_ = std::max(next_epoch_, now);
    // It leaves its group for the next one with room, which may be the same.
    Remove(seat);
    joining_.push_back(seat);
  }

  void Remove(Seat seat) override {
    std::erase(joining_, seat);
    for (std::vector<Seat>& group : groups_)
      grouped_ -= std::erase(group, seat);
    if (last_.has_value() && last_->seat == seat) last_.reset();
  }

  void Advance(absl::Time now, SeatReader& reader) override {
    if (now - next_epoch_ > plan_.period) next_epoch_ = now;
    while (NextWakeup() <= now) {
      if (last_.has_value()) {
        reader.Read(last_->seat, last_->turn, last_->visit);
        last_.reset();
      } else {
        BeginEpoch(reader);
      }
    }
  }

  absl::Time NextWakeup() const override {
    if (last_.has_value()) return last_->begin;
    return idle() ? absl::InfiniteFuture() : next_epoch_;
  }

 private:
  struct DelayedRead {
    absl::Time begin;
    Seat seat;
    Turn turn;
    SeatReader::Visit visit;
  };
  struct Stop {
    double position = 0;
    Seat seat;
  };

  bool idle() const { return grouped_ == 0 && joining_.empty(); }

  // The group in the order of one pass of the arm, from its nearer end.
  std::vector<Stop> Route(const std::vector<Seat>& group,
                          const SeatReader& reader) const {
    std::vector<Stop> stops;
    stops.reserve(group.size());
    for (Seat seat : group) stops.push_back({reader.ArmPosition(seat), seat});
    absl::c_stable_sort(stops, [](const Stop& a, const Stop& b) {
      return a.position < b.position;
    });
    if (!stops.empty() && std::abs(stops.back().position - arm_) <
                              std::abs(stops.front().position - arm_)) {
      absl::c_reverse(stops);
    }
    return stops;
  }

  void BeginEpoch(SeatReader& reader) {
    const size_t index = epochs_ % groups_.size();
    const CyclePlan::Epoch& epoch = plan_.epochs[index];
    std::vector<Seat>& group = groups_[index];
    while (!joining_.empty() && std::ssize(group) < epoch.streams) {
      group.push_back(joining_.front());
      joining_.erase(joining_.begin());
      ++grouped_;
    }

    const absl::Time end = next_epoch_ + epoch.length;
    const absl::Duration share = epoch.length / epoch.streams;
    // Nothing plays before the epoch ends: that is the cushion.
    const Turn turn{.play_point = end + plan_.lead,
                    .start_with = plan_.hold,
                    .hold = plan_.hold,
                    .max_bytes = plan_.segment_bytes};
    SeatReader::Visit visit{.deadline = next_epoch_,
                            .period = epochs_ / std::ssize(groups_)};
    const std::vector<Stop> stops = Route(group, reader);
    for (const Stop& stop : stops) {
      visit.deadline += share;
      if (delays_last_ && &stop == &stops.back()) {
        // Timed to finish with the epoch, when the others have freed memory.
        const absl::Duration takes =
            drive_.PositionTime(std::abs(stop.position - arm_)) +
            drive_.TransferTime(plan_.segment_bytes, stop.position);
        last_ = {end - std::min(takes, share), stop.seat, turn, visit};
      } else {
        reader.Read(stop.seat, turn, visit);
      }
      arm_ = stop.position;
    }
    next_epoch_ = end;
    ++epochs_;
  }

  const CyclePlan& plan_;
  const bool delays_last_;
  const DiskModel drive_;
  std::vector<std::vector<Seat>> groups_;
  size_t grouped_ = 0;
  // Oldest first.
  std::vector<Seat> joining_;
  std::optional<DelayedRead> last_;
  absl::Time next_epoch_ = absl::InfinitePast();
  int64_t epochs_ = 0;
  double arm_ = 0;
};

}  // namespace

std::unique_ptr<DiskCycle> MakeSweepCycle(const CyclePlan& plan,
                                          const Tuning& tuning,
                                          const DiskModel& drive) {
  return std::make_unique<SweepCycle>(plan, tuning.shared_buffers, drive);
}

}  // namespace segue
