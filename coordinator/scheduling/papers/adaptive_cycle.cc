// Won and Cho, Adaptive Cycle Extension in Multimedia Document Retrieval: each
// cycle is one scan over the zones, as long as its streams need.
#include <algorithm>
#include <cmath>
#include <vector>

#include "absl/algorithm/container.h"
#include "coordinator/scheduling/papers/disk_cycle.h"

namespace segue {
namespace {

class AdaptiveCycle final : public DiskCycle {
 public:
  AdaptiveCycle(const CyclePlan& plan, Tuning::Prebuffer prebuffer, int zones)
      : plan_(plan), prebuffer_(prebuffer), zones_(zones) {}

  void Request(Substream substream, bool, absl::Time now) override {
    if (substreams_.empty()) next_cycle_ = std::max(next_cycle_, now);
    if (!absl::c_linear_search(substreams_, substream))
      substreams_.push_back(substream);
  }
  void Remove(Substream substream) override {
    std::erase(substreams_, substream);
  }

  void Advance(absl::Time now, SegmentReader& reader) override {
    if (NextWakeup() > now) return;
    const CyclePlan::Round& round = plan_.rounds[substreams_.size() - 1];
    const absl::Time begin =
        now - next_cycle_ < round.length ? next_cycle_ : now;
    next_cycle_ = begin + round.length;

    const bool simple = prebuffer_ == Tuning::Prebuffer::kSimple;
    // A pre-buffer lasts through the longest cycle that there can be.
    const FillTarget target{
        .play_point = next_cycle_ + plan_.play_delay,
        .start_with = simple ? plan_.buffer_time : round.length,
        .buffer_time = prebuffer_ == Tuning::Prebuffer::kNone
                           ? round.length
                           : plan_.buffer_time,
        .max_bytes = round.bytes + round.extra_bytes,
        .accumulates = simple};
    // A clip has the same relative position within every zone.
    const auto depth = [&](Substream substream) {
      return std::fmod(reader.ArmPosition(substream) * zones_, 1.0);
    };
    std::ranges::stable_sort(substreams_, {}, depth);
    SegmentReader::Timing timing{.deadline = begin,
                                 .zone_step = round.length / zones_};
    for (Substream substream : substreams_) {
      timing.deadline += timing.zone_step / std::ssize(substreams_);
      reader.Read(substream, target, timing);
    }
  }

  absl::Time NextWakeup() const override {
    return substreams_.empty() ? absl::InfiniteFuture() : next_cycle_;
  }

 private:
  const CyclePlan& plan_;
  const Tuning::Prebuffer prebuffer_;
  const int zones_;
  std::vector<Substream> substreams_;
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
