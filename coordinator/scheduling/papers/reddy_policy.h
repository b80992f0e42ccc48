// Reddy, Improving Latency in an Interactive Video Server.
//
// A stream at the base rate books a slot in every frame, once. Any other clip
// falls out of step with the round-robin, so it books each block's slot in the
// same table as the block is wanted: several in a frame if it is faster.
#pragma once

#include <memory>

#include "absl/status/statusor.h"
#include "coordinator/scheduling/papers/tuning.h"
#include "coordinator/scheduling/policy.h"
#include "coordinator/scheduling/policy_options.h"

namespace segue {

absl::StatusOr<std::unique_ptr<Policy>> MakeReddyPolicy(
    const PolicyOptions& options, const Tuning& tuning);

}  // namespace segue
