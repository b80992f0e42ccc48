// The schemes for one disk, run on each of the cluster's disks independently.
// A stream is served by one of the disks that hold the whole of its clip.
#pragma once

#include <memory>

#include "absl/status/statusor.h"
#include "coordinator/scheduling/papers/sizing.h"
#include "coordinator/scheduling/papers/tuning.h"
#include "coordinator/scheduling/policy.h"
#include "coordinator/scheduling/policy_options.h"

namespace segue {

// For every scheme but 2DB.
absl::StatusOr<std::unique_ptr<Policy>> MakeSingleDiskPolicy(
    Scheme scheme, const PolicyOptions& options, const Tuning& tuning);

}  // namespace segue
