// The commands that run one server each.
#pragma once

#include <memory>

#include "tools/cli/command.h"

namespace segue {

std::unique_ptr<Command> MakeCoordinatorCommand();
std::unique_ptr<Command> MakeStorageNodeCommand();
std::unique_ptr<Command> MakeNetworkNodeCommand();

}  // namespace segue
