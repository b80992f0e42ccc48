// The JSON of a story's counts, which `segue story stats` and HTTP share.
#pragma once

#include <string>

namespace segue {
namespace v1 {
class GetStoryStatsResponse;
}

// An `indent` of -1 gives one line.
std::string StoryStatsJson(const v1::GetStoryStatsResponse& stats,
                           int indent = -1);

}  // namespace segue
