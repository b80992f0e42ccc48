// Commands that describe the others, from their own descriptions.
#pragma once

#include <memory>
#include <vector>

#include "tools/cli/framework/command.h"

namespace segue {

// `commands` is read when these run, and may include them.
std::unique_ptr<Command> MakeCompletionCommand(
    const std::vector<Command*>& commands);
std::unique_ptr<Command> MakeManualCommand(
    const std::vector<Command*>& commands);

}  // namespace segue
