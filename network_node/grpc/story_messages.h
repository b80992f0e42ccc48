// Translates a viewer's state in a story to and from the Viewer API's messages.
#pragma once

#include <optional>

#include "common/model/story_variables.h"
#include "segue/v1/story.pb.h"
#include "segue/v1/viewer.pb.h"

namespace segue {

// Returns nothing if the cue has no variables.
std::optional<StoryVariables> VariablesIn(const v1::Cue& cue);

// Sets the variables and, unless it is null, the scene with its choices.
void DescribeStoryState(const v1::Story::Scene* scene,
                        const StoryVariables& variables,
                        v1::WatchResponse::Started& started);

}  // namespace segue
