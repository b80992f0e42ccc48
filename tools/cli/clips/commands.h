// The commands that store, list and play clips.
#pragma once

#include <memory>

#include "tools/cli/framework/command.h"

namespace segue {

std::unique_ptr<Command> MakePutCommand();
std::unique_ptr<Command> MakeRenditionsCommand();
std::unique_ptr<Command> MakeSubtitlesCommand();
std::unique_ptr<Command> MakeGetCommand();
std::unique_ptr<Command> MakeLsCommand();
std::unique_ptr<Command> MakeRmCommand();
std::unique_ptr<Command> MakePlayCommand();

}  // namespace segue
