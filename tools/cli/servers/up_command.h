// `segue up` and `segue down`.
#pragma once

#include <memory>

#include "tools/cli/framework/command.h"

namespace segue {

std::unique_ptr<Command> MakeUpCommand();
std::unique_ptr<Command> MakeDownCommand();

}  // namespace segue
