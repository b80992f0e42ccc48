// Validates and walks a story: a graph of scenes joined by a viewer's choices.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "absl/strings/string_view.h"
#include "absl/time/time.h"
#include "segue/v1/story.pb.h"

namespace segue {

// The newest version of the format.
inline constexpr uint32_t kStoryVersion = 2;
inline constexpr int kMaxScenes = 1000;
// A viewer picks a choice with one of the keys 1 to 9.
inline constexpr int kMaxChoices = 9;
inline constexpr int kMaxConditionalDefaults = 16;
// Of one choice or default.
inline constexpr int kMaxConditions = 16;
// The picture's width or height, in the units of Story.Area.
inline constexpr uint32_t kWholePicture = 10'000;
inline constexpr size_t kMaxStoryTextBytes = 2000;
inline constexpr size_t kMaxStoryBytes = 1 << 20;

struct StoryFault {
  // The path of the faulty value in the story file, with lists counted from 0:
  // "/scenes/2/choices/0/to".
  std::string place;
  std::string message;
};

// The oldest version of the format that can hold the story.
uint32_t VersionNeededBy(const v1::Story& story);

// Asks for a story of any version that this Segue understands.
v1::GetStoryRequest RequestForStory(const std::string& name);

// Returns the first fault that can be found without looking at the clips.
std::optional<StoryFault> FindStoryFault(const v1::Story& story);

// Returns a clip's duration, or nothing if the clip does not exist.
using ClipLength =
    std::function<std::optional<absl::Duration>(const std::string& clip)>;

// Finds the first scene whose clip is missing, or ends before the scene starts
// or one of its choices opens.
std::optional<StoryFault> FindClipFault(const v1::Story& story,
                                        const ClipLength& length_of);

// Null if there is none of that name.
const v1::Story::Scene* FindScene(const v1::Story& story,
                                  absl::string_view name);

// The scenes that can follow, whatever the variables: the defaults first, and
// each once.
std::vector<std::string> NextScenes(const v1::Story::Scene& scene);

// The scenes that no path from the start leads to, in the story's order.
std::vector<std::string> UnreachableScenes(const v1::Story& story);

}  // namespace segue
