// The baseline: no table and no admission. Every read goes to its first copy at
// once, and each disk serves them in order of arrival.
#pragma once

#include <memory>

#include "coordinator/policies/options.h"
#include "coordinator/policies/policy.h"

namespace segue {

std::unique_ptr<Policy> MakeFifoPolicy(const PolicyOptions& options);

}  // namespace segue
