// `segue sim-links`.
#pragma once

#include <memory>

#include "tools/cli/framework/command.h"

namespace segue {

std::unique_ptr<Command> MakeSimLinksCommand();

}  // namespace segue
