// Holds the catalog and the ledger against what the disks really have.
#pragma once

#include <optional>

#include "tools/sim/faults/cluster.h"

namespace segue::faults {

// A stored clip that has no good copy of some block. With `without`, as if that
// node's disks were gone.
std::optional<Violation> FindLoss(const Cluster& cluster,
                                  std::optional<NodeId> without = std::nullopt);

// A block of the clip that lacks a good copy, or has two on one node.
std::optional<Violation> FindShortfall(const Cluster& cluster,
                                       const CatalogEntry& clip);
// The same for all live clips.
std::optional<Violation> FindShortfall(const Cluster& cluster);

// Space on a disk in use that no live clip accounts for.
std::optional<Violation> FindLeak(const Cluster& cluster);

}  // namespace segue::faults
