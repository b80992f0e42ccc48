// The subcommands that inspect a cluster and maintain its replicas and catalog.
#pragma once

#include <memory>

#include "tools/cli/framework/command.h"

namespace segue {

std::unique_ptr<Command> MakeStatusCommand();

std::unique_ptr<Command> MakeScrubCommand();
std::unique_ptr<Command> MakeCopiesCommand();
std::unique_ptr<Command> MakeRebalanceCommand();
std::unique_ptr<Command> MakeDrainCommand();
std::unique_ptr<Command> MakeReplaceCommand();

std::unique_ptr<Command> MakeRecoverCommand();
std::unique_ptr<Command> MakeBackupCommand();
std::unique_ptr<Command> MakeRestoreCommand();
std::unique_ptr<Command> MakeMoveCatalogCommand();

std::unique_ptr<Command> MakeRepairIndexCommand();
std::unique_ptr<Command> MakeReclaimEtcdCommand();

}  // namespace segue
