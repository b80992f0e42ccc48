// `segue sim`.
#pragma once

#include <memory>

#include "absl/status/statusor.h"
#include "tools/cli/command.h"
#include "tools/sim/simulator.h"
#include "tools/study/parameters.h"
#include "tools/study/record.h"

namespace segue {

// The parameters are the command's flags.
absl::StatusOr<Scenario> ReadScenario(const Parameters& parameters);

// The fields are those of its JSON.
Record Summarize(const Outcome& outcome);

std::unique_ptr<Command> MakeSimCommand();

}  // namespace segue
