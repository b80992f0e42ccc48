// The baseline: no table and no admission. Every read goes to its first copy at
// once, and each disk serves them in order of arrival.
#pragma once

#include <memory>

#include "coordinator/scheduling/policy.h"
#include "coordinator/scheduling/policy_options.h"

namespace segue {

std::unique_ptr<Policy> MakeFifoPolicy(const PolicyOptions& options);

}  // namespace segue
