// The subcommands that predict performance without a cluster: `sim` simulates,
// `plan` calculates, and `papers` sets both beside the published figures.
#pragma once

#include <memory>

#include "tools/cli/framework/command.h"

namespace segue {

std::unique_ptr<Command> MakeSimCommand();
std::unique_ptr<Command> MakePlanCommand();
std::unique_ptr<Command> MakePapersCommand();

}  // namespace segue
