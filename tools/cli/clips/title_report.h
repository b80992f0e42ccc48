// Tells the user of `segue put` and `segue renditions` how a clip is stored.
#pragma once

#include <string>

#include "tools/cluster/store_title.h"

namespace segue {

// Prints progress and notices to standard error. The line of progress is
// cleared when the callbacks are destroyed.
TitleCallbacks ReportOnTerminal(const std::string& name);

// Prints what was stored, with a line for each lower rendition and for each
// kind of track that there is a choice of.
void PrintStored(const v1::Clip& clip);

}  // namespace segue
