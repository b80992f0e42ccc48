#include "common/model/disk_model.h"

#include <algorithm>
#include <cmath>

namespace segue {

absl::Duration DiskModel::PositionTime(double distance) const {
  const double cylinders = distance * seek.cylinders;
  return rotation +
         (cylinders < seek.knee_cylinders
              ? seek.short_base + seek.short_per_root * std::sqrt(cylinders)
              : seek.long_base + seek.long_per_cylinder * cylinders);
}

double DiskModel::BytesPerSecond(double position) const {
  const size_t zones = zone_bytes_per_second.size();
  return zone_bytes_per_second[std::min(
      zones - 1, static_cast<size_t>(position * static_cast<double>(zones)))];
}

absl::Duration DiskModel::TransferTime(int64_t bytes, double position) const {
  return absl::Seconds(static_cast<double>(bytes) / BytesPerSecond(position));
}

absl::Duration DiskModel::MeanReadTime(int64_t bytes) const {
  // The distance between two random positions has density 2 (1 - d).
  constexpr int kSteps = 256;
  double seconds = 0;
  for (int step = 0; step < kSteps; ++step) {
    const double distance = (step + 0.5) / kSteps;
    seconds += absl::ToDoubleSeconds(PositionTime(distance)) * 2 *
               (1 - distance) / kSteps;
  }
  seconds /= queue_depth;
  seconds += static_cast<double>(bytes) / MeanBytesPerSecond();
  return absl::Microseconds(std::llround(seconds * 1e6));
}

ReadCost DiskModel::MeanCost(int64_t block_bytes) const {
  // Rounding must not leave a block without any time to transfer.
  const absl::Duration positioning = MeanReadTime(0);
  const absl::Duration block_time =
      std::max(MeanReadTime(block_bytes), positioning + absl::Microseconds(1));
  return {block_time, absl::FDivDuration(positioning, block_time), block_bytes};
}

double DiskModel::LeastBytesPerSecond() const {
  return std::ranges::min(zone_bytes_per_second);
}

double DiskModel::MeanBytesPerSecond() const {
  double seconds_per_byte = 0;
  for (double rate : zone_bytes_per_second) seconds_per_byte += 1 / rate;
  return static_cast<double>(zone_bytes_per_second.size()) / seconds_per_byte;
}

int64_t DiskModel::PageBytes() const {
  // A jump would notice the rest of a page that takes longer than this.
  constexpr double kSlowPageSeconds = 0.003;
  return kPageBytes / MeanBytesPerSecond() > kSlowPageSeconds ? kShortPageBytes
                                                              : kPageBytes;
}

int64_t DiskModel::SliceBytes() const {
  // An urgent read waits for at most a seek and a slice. Preemption costs a
  // seek however short the slice, and shorter slices add system calls.
  constexpr double kSliceSeconds = 0.0015;
  const double bytes = std::clamp<double>(MeanBytesPerSecond() * kSliceSeconds,
                                          kPageBytes, kMaxReadBytes);
  return std::llround(bytes / kPageBytes) * kPageBytes;
}

}  // namespace segue
