// Plays a story in every way that its choices allow, to find its dead ends.
#pragma once

#include <vector>

#include "common/model/story.h"

namespace segue {

// A state is a scene with the values of the variables.
inline constexpr int kMaxStoryStates = 50'000;

struct DeadEnds {
  // Scenes that trap a viewer, choices and defaults that can never be taken,
  // and loops that reach none of the story's endings. Each is certain.
  std::vector<StoryFault> faults;
  int states = 0;
  // False if there are more states than were tried, and so maybe more faults.
  bool complete = true;
};

// The story must have passed FindStoryFault(). The states nearest to its start
// are tried first, and fewer than `max_states` if it has many variables.
DeadEnds FindDeadEnds(const v1::Story& story, int max_states = kMaxStoryStates);

}  // namespace segue
