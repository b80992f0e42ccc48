// Creates the policies from the published papers, which serve for comparison
// with the default policy. Each fails if `tuning` asks for the impossible.
#pragma once

#include <memory>

#include "absl/status/statusor.h"
#include "coordinator/scheduling/papers/sizing.h"
#include "coordinator/scheduling/papers/tuning.h"
#include "coordinator/scheduling/policy.h"
#include "coordinator/scheduling/policy_options.h"

namespace segue {

absl::StatusOr<std::unique_ptr<Policy>> MakeReddyPolicy(
    const PolicyOptions& options, const Tuning& tuning);
absl::StatusOr<std::unique_ptr<Policy>> MakeTwoDbPolicy(
    const PolicyOptions& options, const Tuning& tuning);
// `scheme` is any but kTwoDb.
absl::StatusOr<std::unique_ptr<Policy>> MakeSingleDiskPolicy(
    Scheme scheme, const PolicyOptions& options, const Tuning& tuning);

}  // namespace segue
