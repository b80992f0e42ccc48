// A storage node's one seam to its disks.
#pragma once

#include <cstdint>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "absl/types/span.h"

namespace segue {

// Memory, offsets and lengths are multiples of kSectorBytes. Safe to use from
// several threads.
class Device {
 public:
  virtual ~Device() = default;

  virtual absl::Status Read(int64_t offset, absl::Span<char> into) = 0;
  // May be lost, in any part, until Sync() returns.
  virtual absl::Status Write(int64_t offset, absl::string_view bytes) = 0;
  virtual absl::Status Sync() = 0;
};

}  // namespace segue
