// Measures how long a drive takes to read.
#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "common/runtime/event_loop.h"
#include "storage_node/io/device.h"

namespace segue {

struct ByteRange {
  int64_t offset = 0;
  int64_t length = 0;
};

// A drive that reads a block in less than this may be solid-state, so it is
// also measured with kDeepQueue reads in flight.
inline constexpr absl::Duration kQuickBlockRead = absl::Milliseconds(3);
inline constexpr int kDeepQueue = 8;

// A read takes `positioning` (seek and rotation) and then transfers at
// `bytes_per_second`. Both are means over the measured part of the drive.
struct Calibration {
  // The disk time for each read, with `queue_depth` of them in flight.
  absl::Duration ReadTime(int64_t bytes) const {
    return positioning / queue_depth +
           absl::Seconds(static_cast<double>(bytes) / bytes_per_second);
  }

  absl::Duration positioning;
  double bytes_per_second = 0;
  int64_t reads = 0;
  // How many reads returned only zeros. A solid-state or thinly provisioned
  // device answers those without reading anything.
  int64_t blank_reads = 0;
  absl::Duration slowest_block;
  // Whether a deep queue was tried. `queue_depth` is above 1 if that paid.
  bool quick = false;
  int queue_depth = 1;
};

struct CalibrationOptions {
  // The result is exact for reads of this size.
  int64_t block_bytes = 0;
  // About how long to measure. A fast drive reaches the limits below sooner.
  absl::Duration time = absl::Seconds(3);
  // The most single blocks to read.
  int max_reads = 200;
  // The largest size of a run: a longer read that shows the transfer rate.
  int64_t max_run_bytes = 8 << 20;
  // Only the calling thread reads it.
  std::function<absl::Time()> clock = MonotonicNow;
};

// Only reads, and only within `ranges`, which must not overlap. They should
// hold data: space that was never written is read at the speed of memory.
// FailedPrecondition if they hold too little.
absl::StatusOr<Calibration> CalibrateByReading(
    Device& device, const std::vector<ByteRange>& ranges,
    const CalibrationOptions& options);

// First writes what it will read, scattered over `unused` and nowhere else.
absl::StatusOr<Calibration> CalibrateByWriting(
    Device& device, ByteRange unused, const CalibrationOptions& options);

// Returns text for ParseDriveFile(). `capacity_bytes` is 0 if unknown.
std::string ToDriveFile(const Calibration& calibration, int64_t capacity_bytes);

}  // namespace segue
