// The commands that run one server each.
#pragma once

#include <memory>
#include <string>

#include "tools/cli/framework/command.h"

namespace segue {

std::unique_ptr<Command> MakeCoordinatorCommand();
std::unique_ptr<Command> MakeStorageNodeCommand();
std::unique_ptr<Command> MakeNetworkNodeCommand();

// The command that a program's path stands for: "coordinator" for
// /usr/bin/segue-coordinator. Empty if it names no server.
std::string ServerNamedBy(const std::string& program);

}  // namespace segue
