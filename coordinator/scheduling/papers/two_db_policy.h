// Two-dimensional BubbleUp: "Managing Parallel Disks for Continuous Media
// Data", section 3.
#pragma once

#include <memory>

#include "absl/status/statusor.h"
#include "coordinator/scheduling/papers/tuning.h"
#include "coordinator/scheduling/policy.h"
#include "coordinator/scheduling/policy_options.h"

namespace segue {

absl::StatusOr<std::unique_ptr<Policy>> MakeTwoDbPolicy(
    const PolicyOptions& options, const Tuning& tuning);

}  // namespace segue
