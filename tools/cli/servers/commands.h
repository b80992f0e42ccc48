// The subcommands that run one server, start or stop a local cluster, and
// measure a disk.
#pragma once

#include <memory>
#include <string>

#include "tools/cli/framework/command.h"

namespace segue {

std::unique_ptr<Command> MakeCoordinatorCommand();
std::unique_ptr<Command> MakeStorageNodeCommand();
std::unique_ptr<Command> MakeNetworkNodeCommand();
std::unique_ptr<Command> MakeIngestCommand();
std::unique_ptr<Command> MakeUpCommand();
std::unique_ptr<Command> MakeDownCommand();
std::unique_ptr<Command> MakeCalibrateCommand();

// Returns the subcommand that a program's path stands for: "coordinator" for
// /usr/bin/segue-coordinator. Returns "" if the path names no server.
std::string ServerNamedBy(const std::string& program);

}  // namespace segue
