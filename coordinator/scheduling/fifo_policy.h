// The baseline policy for comparisons. It admits every stream and grants every
// read at once on its first replica, so each disk serves them as they arrive.
#pragma once

#include <memory>

#include "coordinator/scheduling/policy.h"
#include "coordinator/scheduling/policy_options.h"

namespace segue {

std::unique_ptr<Policy> MakeFifoPolicy(const PolicyOptions& options);

}  // namespace segue
