// Counts viewers' steps through a story, and works out where they left.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "absl/status/status.h"

namespace segue {
namespace v1 {
class GetStoryStatsResponse;
class Story;
class StoryCounts;
}  // namespace v1

inline constexpr uint32_t kStoryCountsVersion = 1;

// One thing that one viewer did.
struct StoryStep {
  // kJump goes to a scene by no choice or default. kFinish plays `scene` to its
  // end, with nothing to follow.
  enum class Cause { kStart, kChoice, kDefault, kBack, kJump, kFinish };

  Cause cause = Cause::kStart;
  // The scene that came on screen.
  std::string scene;
  // The scene before. For kBack and kJump it is empty if the viewer had
  // finished there, since that has been counted as their departure.
  std::string from;
  // For kChoice, its index among the choices of `from`.
  std::optional<int> choice;
};

// InvalidArgument, with the reason, unless the story allows the step.
absl::Status CheckStep(const v1::Story& story, const StoryStep& step);
// The step must have passed CheckStep().
void CountStep(const v1::Story& story, const StoryStep& step,
               v1::StoryCounts& counts);

void AddCounts(const v1::StoryCounts& more, v1::StoryCounts& counts);

// Returns the counts without the scenes and edges that the story lacks. Those
// who took such an edge still count as having left its one end and reached the
// other, so that removing it makes no viewer seem to have stopped watching.
v1::StoryCounts FitCounts(const v1::StoryCounts& counts,
                          const v1::Story& story);

// Gives every scene and edge of the story, even those that nobody has reached.
v1::GetStoryStatsResponse StatsOf(const v1::Story& story,
                                  const v1::StoryCounts& counts);

}  // namespace segue
