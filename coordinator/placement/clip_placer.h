// Decides the layout and the disks of each clip that is uploaded.
#pragma once

#include <cstdint>

#include "absl/status/statusor.h"
#include "coordinator/membership/disk_info.h"
#include "coordinator/placement/placement.h"
#include "segue/v1/coordinator.pb.h"

namespace segue {

class ClipPlacer {
 public:
  // `defaults` is the layout that the scheduling policy prefers.
  explicit ClipPlacer(const LayoutSpec& defaults) : defaults_(defaults) {}

  // Applies the user's `choice` to the defaults, and places `bytes` on those of
  // the disks that take copies. `seed` must be random, and below 2^63. The
  // clip's rate sets its stripe unit; at 0 that is one block.
  absl::StatusOr<Layout> Place(const v1::LayoutChoice& choice, int64_t bytes,
                               DiskInfos disks, uint64_t seed,
                               double bytes_per_second = 0);

 private:
  const LayoutSpec defaults_;
  uint64_t one_disk_clips_ = 0;
};

}  // namespace segue
