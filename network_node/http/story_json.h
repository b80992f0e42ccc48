// A story, and a viewer's state in it, as JSON.
#pragma once

#include <nlohmann/json_fwd.hpp>

#include "common/model/story_variables.h"
#include "segue/v1/story.pb.h"

namespace segue::http {

// Conditions, effects, windows and areas appear only where the story has them.
nlohmann::json DescribeStory(const v1::Story& story);

nlohmann::json DescribeVariables(const StoryVariables& variables);

// The scene's choices whose conditions hold, each with its `index`.
nlohmann::json DescribeOfferedChoices(const v1::Story::Scene& scene,
                                      const StoryVariables& variables);

}  // namespace segue::http
