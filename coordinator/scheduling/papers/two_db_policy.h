// Two-dimensional BubbleUp: "Managing Parallel Disks for Continuous Media
// Data", section 3.
#pragma once

#include <memory>

#include "absl/status/statusor.h"
#include "coordinator/policies/options.h"
#include "coordinator/policies/papers/tuning.h"
#include "coordinator/policies/policy.h"

namespace segue {

absl::StatusOr<std::unique_ptr<Policy>> MakeTwoDbPolicy(
    const PolicyOptions& options, const Tuning& tuning);

}  // namespace segue
