// `segue plan`.
#pragma once

#include <memory>

#include "absl/status/statusor.h"
#include "tools/cli/command.h"
#include "tools/study/parameters.h"
#include "tools/study/record.h"

namespace segue {

// The parameters are the command's flags, and the fields those of its JSON.
absl::StatusOr<Record> Plan(const Parameters& parameters);

std::unique_ptr<Command> MakePlanCommand();

}  // namespace segue
