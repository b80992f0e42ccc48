// Translates between the flags and output of `segue sim` and the simulator.
#pragma once

#include "absl/status/statusor.h"
#include "tools/sim/simulator.h"
#include "tools/sim/study/parameters.h"
#include "tools/sim/study/record.h"

namespace segue {

// Builds the scenario that the flags describe. An error names the bad flag.
absl::StatusOr<Scenario> ReadScenario(const Parameters& parameters);

// Returns the fields that `segue sim --json` prints for one run.
Record Summarize(const Outcome& outcome);

}  // namespace segue
