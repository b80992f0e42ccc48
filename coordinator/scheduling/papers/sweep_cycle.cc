// The Group Sweeping Scheme (GSS), and Sweep as its case of one group: Chang
// and Garcia-Molina, "Effective Memory Use in a Media Server", sections 2, 3.2
// and 5.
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

  void Request(Substream substream, bool, absl::Time now) override {
    if (idle()) next_epoch_ = std::max(next_epoch_, now);
    // It leaves its group for the next one with room, which may be the same.
    Remove(substream);
    joining_.push_back(substream);
  }

  void Remove(Substream substream) override {
    std::erase(joining_, substream);
    for (std::vector<Substream>& group : groups_)
      grouped_ -= std::erase(group, substream);
    if (last_.has_value() && last_->substream == substream) last_.reset();
  }

  void Advance(absl::Time now, SegmentReader& reader) override {
    if (now - next_epoch_ > plan_.period) next_epoch_ = now;
    while (NextWakeup() <= now) {
      if (last_.has_value()) {
        reader.Read(last_->substream, last_->target, last_->timing);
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
    Substream substream;
    FillTarget target;
    SegmentReader::Timing timing;
  };
  struct PlacedRead {
    double position = 0;
    Substream substream;
  };

  bool idle() const { return grouped_ == 0 && joining_.empty(); }

  // Sorts the group by position, starting at the end that is nearer the arm.
  std::vector<PlacedRead> SweepOrder(const std::vector<Substream>& group,
                                     const SegmentReader& reader) const {
    std::vector<PlacedRead> reads;
    reads.reserve(group.size());
    for (Substream substream : group)
      reads.push_back({reader.ArmPosition(substream), substream});
    std::ranges::stable_sort(reads, {}, &PlacedRead::position);
    if (!reads.empty() && std::abs(reads.back().position - arm_) <
                              std::abs(reads.front().position - arm_)) {
      absl::c_reverse(reads);
    }
    return reads;
  }

  void BeginEpoch(SegmentReader& reader) {
    const size_t index = epochs_ % groups_.size();
    const CyclePlan::Epoch& epoch = plan_.epochs[index];
    std::vector<Substream>& group = groups_[index];
    while (!joining_.empty() && std::ssize(group) < epoch.streams) {
      group.push_back(joining_.front());
      joining_.erase(joining_.begin());
      ++grouped_;
    }

    const absl::Time end = next_epoch_ + epoch.length;
    const absl::Duration share = epoch.length / epoch.streams;
    // No read plays before the epoch ends. That delay is the paper's cushion.
    const FillTarget target{.play_point = end + plan_.play_delay,
                            .start_with = plan_.buffer_time,
                            .buffer_time = plan_.buffer_time,
                            .max_bytes = plan_.segment_bytes};
    SegmentReader::Timing timing{.deadline = next_epoch_,
                                 .period = epochs_ / std::ssize(groups_)};
    const std::vector<PlacedRead> reads = SweepOrder(group, reader);
    for (const PlacedRead& read : reads) {
      timing.deadline += share;
      if (delays_last_ && &read == &reads.back()) {
        // The last read ends with the epoch, when the others have freed memory.
        const absl::Duration takes =
            drive_.PositionTime(std::abs(read.position - arm_)) +
            drive_.TransferTime(plan_.segment_bytes, read.position);
        last_ = {end - std::min(takes, share), read.substream, target, timing};
      } else {
        reader.Read(read.substream, target, timing);
      }
      arm_ = read.position;
    }
    next_epoch_ = end;
    ++epochs_;
  }

  const CyclePlan& plan_;
  const bool delays_last_;
  const DiskModel drive_;
  std::vector<std::vector<Substream>> groups_;
  size_t grouped_ = 0;
  // Substreams that wait for a place in a group, oldest first.
  std::vector<Substream> joining_;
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
