// Compares the catalog, and what users were told, with what the disks hold.
#pragma once

#include <optional>

#include "tools/sim/faults/cluster.h"

namespace segue::faults {

// A stored clip that is not in the catalog, or has no good replica of a block.
std::optional<Violation> FindLoss(const Cluster& cluster);
// Whether every good replica of some block is on this node.
bool HoldsLastReplica(const Cluster& cluster, const Cluster::Node& node);
// A block of a live clip that lacks a good replica, or has two on one node.
std::optional<Violation> FindShortfall(const Cluster& cluster);
// An unfinished drain, or space on a disk in use that no live clip owns.
std::optional<Violation> FindLeak(const Cluster& cluster);
// A disk that the status shows in use, though it has been gone for seconds.
std::optional<Violation> FindUnnoticedOutage(
    const Cluster& cluster, const v1::GetStatusResponse& status);
// From now on, checks that each grant names a replica that the catalog had.
void CheckGrants(Cluster& cluster);

}  // namespace segue::faults
