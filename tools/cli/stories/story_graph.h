// Draws a story's graph, with what viewers chose.
#pragma once

#include <string>

#include "segue/v1/story_stats.pb.h"

namespace segue {

// For a terminal: each scene, with a branch for each way out of it.
std::string StoryGraphText(const v1::GetStoryStatsResponse& stats);

// In Graphviz's DOT language.
std::string StoryGraphDot(const v1::GetStoryStatsResponse& stats);

}  // namespace segue
