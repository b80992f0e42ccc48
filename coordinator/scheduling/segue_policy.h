// The default policy. docs/internals/scheduler.md explains it.
#pragma once

#include <memory>

#include "coordinator/scheduling/policy.h"
#include "coordinator/scheduling/policy_options.h"

namespace segue {

std::unique_ptr<Policy> MakeSeguePolicy(const PolicyOptions& options);

}  // namespace segue
