// Translates the flags of `segue plan` into a call of the planner or advisor.
#pragma once

#include "absl/status/statusor.h"
#include "tools/sim/study/parameters.h"
#include "tools/sim/study/record.h"

namespace segue {

// Returns the fields that `segue plan --json` prints. An error names the flag.
absl::StatusOr<Record> Plan(const Parameters& parameters);

}  // namespace segue
