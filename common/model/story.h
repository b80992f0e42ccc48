// The rules that a story must keep.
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

inline constexpr uint32_t kStoryVersion = 1;
inline constexpr int kMaxScenes = 1000;
// One for each digit key.
inline constexpr int kMaxChoices = 9;
inline constexpr size_t kMaxStoryTextBytes = 2000;
inline constexpr size_t kMaxStoryBytes = 1 << 20;

struct StoryFault {
  // Where it lies, by the story file's keys and with lists counted from 0:
  // "/scenes/2/choices/0/to".
  std::string place;
  std::string message;
};

// The first thing wrong with the story itself.
std::optional<StoryFault> FindStoryFault(const v1::Story& story);

// Nothing for a clip that does not exist.
using ClipLength =
    std::function<std::optional<absl::Duration>(const std::string& clip)>;

// The first scene that asks for video that is not there.
std::optional<StoryFault> FindClipFault(const v1::Story& story,
                                        const ClipLength& length_of);

// Null if there is none of that name.
const v1::Story::Scene* FindScene(const v1::Story& story,
                                  absl::string_view name);

// The scenes that can follow, the default first and each once.
std::vector<std::string> NextScenes(const v1::Story::Scene& scene);

// The scenes that no path from the start leads to, in the story's order.
std::vector<std::string> UnreachableScenes(const v1::Story& story);

}  // namespace segue
