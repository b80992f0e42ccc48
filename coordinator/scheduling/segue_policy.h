// The default policy. docs/scheduler.md explains it.
#pragma once

#include <memory>

#include "coordinator/policies/options.h"
#include "coordinator/policies/policy.h"

namespace segue {

std::unique_ptr<Policy> MakeSeguePolicy(const PolicyOptions& options);

}  // namespace segue
