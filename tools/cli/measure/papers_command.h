// `segue papers`: redraws the papers' plots, and writes the page that sets
// their figures beside ours.
#pragma once

#include <memory>

#include "tools/cli/framework/command.h"

namespace segue {

std::unique_ptr<Command> MakePapersCommand();

}  // namespace segue
