// The interface for all I/O on a disk. Tests replace it to simulate faults.
#pragma once

#include <cstdint>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "absl/types/span.h"

namespace segue {

// The arguments of one Device::Read().
struct DeviceRead {
  int64_t offset = 0;
  absl::Span<char> into;
};

// Memory, offsets and lengths are multiples of kSectorBytes. Safe to use from
// several threads.
class Device {
 public:
  virtual ~Device() = default;

  virtual absl::Status Read(int64_t offset, absl::Span<char> into) = 0;
  // A power failure may lose any part of a write until Sync() has returned.
  virtual absl::Status Write(int64_t offset, absl::string_view bytes) = 0;
  virtual absl::Status Sync() = 0;
};

}  // namespace segue
