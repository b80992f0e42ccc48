// How disks of different size and speed share the video.
//
// Throughput wants each disk to hold in proportion to its speed, and space in
// proportion to its size. Shares follow speed while there is room, and turn to
// size as the cluster fills, so that no disk is full before the rest are.
//
// Shares come in the order of `disks`, and their mean is 1.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "common/model/layout.h"
#include "coordinator/membership/disk_info.h"
#include "coordinator/placement/placement.h"

namespace segue {

// False if the disks that take copies are near enough alike for plain
// round-robin, or if one of them has not reported.
bool DisksDiffer(const DiskInfos& disks);

// Places a striped clip on the disks that take copies, each copy of a block on
// another node. Nullopt if they are alike, or it cannot be done that way.
std::optional<Layout> PlaceOnMixedDisks(const LayoutSpec& spec, int64_t bytes,
                                        const DiskInfos& disks, uint64_t seed);

// The shares that repair and rebalancing aim at, which are all 1 for disks that
// are alike. Moving copies does not change them.
std::vector<double> FairShares(const DiskInfos& disks);

// Admission uses these to predict how reads will fall on the disks.
struct DataShares {
  explicit DataShares(const DiskInfos& disks);

  // Each disk's share of the clips that are uploaded from now on.
  std::vector<double> coming;
  // Each disk's share of what is stored now.
  std::vector<double> held;
};

}  // namespace segue
