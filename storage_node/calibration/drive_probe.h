// Measures the drive behind a path, and leaves it as it was.
#pragma once

#include <cstdint>
#include <string>

#include "absl/status/statusor.h"
#include "storage_node/calibration/calibration.h"

namespace segue {

struct DriveProbe {
  enum class Kind { kFolder, kFile, kDevice };

  Kind kind = Kind::kFile;
  Calibration calibration;
  // The size of the device, or of the file system that holds the path.
  int64_t capacity_bytes = 0;
  // The width of the region over which the reads were scattered.
  int64_t span_bytes = 0;
  // False on a file system without direct I/O, where the kernel is only asked
  // to drop what it has cached.
  bool direct = false;
};

// A block device or a file is opened for reading only, and may be in use; a
// file's holes are avoided. In a folder it writes to a scratch file that has no
// name, so nothing is left however this process ends.
absl::StatusOr<DriveProbe> ProbeDrive(const std::string& path,
                                      const CalibrationOptions& options);

}  // namespace segue
