// The subcommands that generate shell completion and the manual from the
// descriptions of all commands.
#pragma once

#include <memory>
#include <vector>

#include "tools/cli/framework/command.h"

namespace segue {

// `commands` must outlive the result, and may come to include it.
std::unique_ptr<Command> MakeCompletionCommand(
    const std::vector<Command*>& commands);
std::unique_ptr<Command> MakeManualCommand(
    const std::vector<Command*>& commands);

}  // namespace segue
