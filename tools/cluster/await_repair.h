// Waits for a cluster's repair, rebalancing and scrubbing to finish.
#pragma once

#include "absl/status/statusor.h"
#include "tools/cluster/connection.h"

namespace segue {

// Shows progress until no scrub is running and no copy is left that can be
// made. An interrupt ends the wait, not the work. Fails if nothing has moved
// for two minutes.
absl::StatusOr<v1::GetStatusResponse> AwaitRepair(Connection& cluster);

}  // namespace segue
