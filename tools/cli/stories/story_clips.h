// Checks a story file against the clips that a cluster has.
#pragma once

#include "absl/status/status.h"
#include "tools/cli/stories/story_file.h"
#include "tools/cluster/connection.h"

namespace segue {

// The coordinator checks the clips too, but cannot give line numbers. A fault
// of the story is InvalidArgument, and begins with its line.
absl::Status CheckStoryClips(Connection& cluster, const StoryFile& file);

}  // namespace segue
