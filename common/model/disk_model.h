// A model of how long a drive takes to seek and to read.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "absl/time/time.h"
#include "common/model/read_cost.h"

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
  // The disk time that a read takes from a drive that is kept full, averaged
  // over random seeks and all zones. `queue_depth` reads position at once.
  absl::Duration MeanReadTime(int64_t bytes) const;
  ReadCost MeanCost(int64_t block_bytes) const;
  // The rate of the slowest zone, which every read can count on.
  double LeastBytesPerSecond() const;
  // The rate of a read that takes equal shares from all zones.
  double MeanBytesPerSecond() const;

  // The unit in which a storage node reads and verifies new chunks on it.
  int64_t PageBytes() const;
  // The bytes that it moves between two chances to preempt a read or a write.
  int64_t SliceBytes() const;

  std::string name;
  // Whether storage nodes delay reads to match the model. False for real disks,
  // where the figures below only give the scheduler a first estimate.
  bool delays = true;
  SeekCurve seek;
  // The rotational delay, which is added to every read.
  absl::Duration rotation;
  // Zones of equal width, outermost first. Never empty.
  std::vector<double> zone_bytes_per_second;
  // 0 when unknown.
  int64_t capacity_bytes = 0;
  // How many reads the drive is given at a time. A hard drive has 1.
  int queue_depth = 1;
};

// Parses the text of a drive file; docs/reference/drives.md has the format.
absl::StatusOr<DiskModel> ParseDriveFile(absl::string_view text);

// A built-in model by its name, or a drive file by its path.
absl::StatusOr<DiskModel> LoadDiskModel(absl::string_view name_or_path);

}  // namespace segue
