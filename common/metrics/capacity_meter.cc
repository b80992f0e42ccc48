#include "common/metrics/capacity_meter.h"

#include <algorithm>
#include <cmath>

namespace segue {
namespace {

constexpr absl::Duration kWindow = absl::Milliseconds(900);
constexpr absl::Duration kShortestStep = absl::Milliseconds(100);
// The kernel counts in ticks of 10 ms, so a smaller share is mostly rounding.
constexpr double kLeastBusy = 0.05;
constexpr double kBindingBusy = 0.5;
// Refused viewers keep trying, and so would take up every chance peak of the
// estimate. Under load it therefore rises more slowly than it falls.
constexpr absl::Duration kRiseTime = absl::Seconds(3);
constexpr absl::Duration kFallTime = absl::Milliseconds(1500);

}  // namespace

CapacityMeter::CapacityMeter(const Options& options)
    : options_(options),
      capacity_{.processor_bytes_per_second = kProcessorFloorBytesPerSecond,
                .network_bytes_per_second =
                    kUsableLinkShare * options.link_bytes_per_second} {}

void CapacityMeter::Add(const ProcessorSample& sample, int64_t bytes,
                        absl::Time now) {
  // The total falls when a storage node loses a disk, along with its counters.
  if (!readings_.empty() && bytes < readings_.back().bytes) readings_.clear();
  if (readings_.empty()) return readings_.push_back({sample, bytes, now});
  const absl::Duration step = now - readings_.back().time;
  if (step < kShortestStep) return;
  readings_.push_back({sample, bytes, now});
  while (now - readings_[1].time >= kWindow) readings_.pop_front();

  const ProcessorSample& first = readings_.front().sample;
  const absl::Duration window = now - readings_.front().time;
  const auto cores = [window](absl::Duration used) {
    return absl::FDivDuration(used, window);
  };
  const double own_cores = cores(sample.process_used - first.process_used);
  const absl::Duration total = sample.machine_total - first.machine_total;
  // The process's own time counts even if it is niced, or /proc is unreadable.
  const double busy = std::max(
      {kLeastBusy, own_cores / sample.processors,
       total > absl::ZeroDuration()
           ? absl::FDivDuration(sample.machine_busy - first.machine_busy, total)
           : 0,
       cores(sample.cgroup_used - first.cgroup_used) / sample.quota_cores});
  const double loop_fill = own_cores / options_.process_cores;
  const double rate = static_cast<double>(bytes - readings_.front().bytes) /
                      absl::ToDoubleSeconds(window);
  const double measured =
      std::max(kProcessorFloorBytesPerSecond,
               rate / std::max(busy / options_.processor_share, loop_fill));

  const bool loaded = std::max(busy, loop_fill) >= kBindingBusy &&
                      rate > kProcessorFloorBytesPerSecond / 2;
  double& estimate = capacity_.processor_bytes_per_second;
  if (loaded && (capacity_.processor_binds || measured < estimate)) {
    const absl::Duration lag = measured > estimate ? kRiseTime : kFallTime;
    estimate -=
        (measured - estimate) * std::expm1(-absl::FDivDuration(step, lag));
  } else {
    estimate = measured;
  }
  capacity_.processor_binds = loaded;
}

}  // namespace segue
