// The subcommands that issue and revoke certificates, and make signed links and
// tokens.
#pragma once

#include <memory>

#include "tools/cli/framework/command.h"

namespace segue {

std::unique_ptr<Command> MakeCertsCommand();
std::unique_ptr<Command> MakeRevokeCommand();
std::unique_ptr<Command> MakeLinkCommand();
std::unique_ptr<Command> MakeTokenCommand();

}  // namespace segue
