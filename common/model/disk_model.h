// How long a drive takes to read.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "absl/time/time.h"

namespace segue {

// Positions and distances are fractions of the arm's full stroke, with 0 the
// outer edge.
struct DiskModel {
  // The seek curve of Chang and Garcia-Molina, BubbleUp, section 5: for d
  // cylinders, short_base + short_per_root * sqrt(d) below the knee and
  // long_base + long_per_cylinder * d from there on.
  struct SeekCurve {
    int cylinders = 1;
    int knee_cylinders = 0;
    absl::Duration short_base;
    absl::Duration short_per_root;
    absl::Duration long_base;
    absl::Duration long_per_cylinder;
  };

  // Seek and rotation before a read.
  absl::Duration PositionTime(double distance) const;
  double BytesPerSecond(double position) const;
  absl::Duration TransferTime(int64_t bytes, double position) const;
  // Averaged over random seeks and all zones: the length of a slot.
  absl::Duration MeanReadTime(int64_t bytes) const;
  // Of the slowest zone: what a guarantee for any one read can count on.
  double LeastBytesPerSecond() const;
  // Of a read that takes equal shares from all zones.
  double MeanBytesPerSecond() const;

  std::string name;
  // False for `none`: reads are not delayed, and the figures below only give
  // the scheduler a first estimate.
  bool delays = true;
  SeekCurve seek;
  // Charged on every read.
  absl::Duration rotation;
  // Zones of equal width, outermost first. Never empty.
  std::vector<double> zone_bytes_per_second;
  // 0 when unknown.
  int64_t capacity_bytes = 0;
};

// Reads a drive file's decoded text; docs/reference/drives.md has the format.
absl::StatusOr<DiskModel> ParseDriveFile(absl::string_view text);

// A built-in model by its name, or a drive file by its path.
absl::StatusOr<DiskModel> LoadDiskModel(absl::string_view name_or_path);

}  // namespace segue
