#include "common/disk_model.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"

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
  for (double rate : zone_bytes_per_second) {
    seconds += static_cast<double>(bytes) / rate /
               static_cast<double>(zone_bytes_per_second.size());
  }
  return absl::Microseconds(std::llround(seconds * 1e6));
}

absl::StatusOr<DiskModel> LoadDiskModel(absl::string_view name_or_path) {
  if (name_or_path == "reddy") {
    return DiskModel{.name = "reddy",
                     .rotation = absl::Milliseconds(14),
                     .zone_bytes_per_second = {256 * 1024 / 0.050}};
  }
  if (name_or_path == "none") {
    return DiskModel{.name = "none",
                     .delays = false,
                     .rotation = absl::Microseconds(200),
                     .zone_bytes_per_second = {500e6}};
  }
  return absl::InvalidArgumentError(
      absl::StrCat("unknown disk model '", name_or_path, "'"));
}

}  // namespace segue
