// Works out how many more viewers the cluster can take, and what limits them.
#pragma once

#include "coordinator/scheduling/policy.h"
#include "coordinator/scheduling/storage_budget.h"
#include "segue/v1/coordinator.pb.h"

namespace segue {

// Sets `stripe_bytes` and the `room_*` fields for viewers of that rate. The
// status must have its nodes and `block_bytes` already.
void SetRoom(double bytes_per_second, const Headroom& disks,
             const StorageBudget& storage, v1::GetStatusResponse& status);

}  // namespace segue
