// Translates the flags of `segue plan` into a question for the planner.
#pragma once

#include "absl/status/statusor.h"
#include "tools/sim/study/parameters.h"
#include "tools/sim/study/record.h"

namespace segue {

// Answers the question that the flags ask, with the fields that `segue plan
// --json` prints. An error names the bad flag.
absl::StatusOr<Record> Plan(const Parameters& parameters);

}  // namespace segue
