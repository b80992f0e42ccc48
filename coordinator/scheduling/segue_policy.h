// The default scheduling policy. DiskTimeBudget decides admission. Each read is
// booked in a ScheduleTable: a playing stream's as late as its deadline allows,
// and a jump's as early as moving other reads allows (see Book()). A disk with
// time to spare takes booked reads early (see BubbleUp()).
#pragma once

#include <memory>

#include "coordinator/scheduling/policy.h"
#include "coordinator/scheduling/policy_options.h"

namespace segue {

std::unique_ptr<Policy> MakeSeguePolicy(const PolicyOptions& options);

}  // namespace segue
