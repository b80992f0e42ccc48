// The subcommand that checks, stores, lists, shows and removes stories.
#pragma once

#include <memory>

#include "tools/cli/framework/command.h"

namespace segue {

std::unique_ptr<Command> MakeStoryCommand();

}  // namespace segue
