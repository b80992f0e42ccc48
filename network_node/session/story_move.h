// Works out where a request takes a viewer in a story, and what the story then
// remembers.
#pragma once

#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "common/model/story_rules.h"

namespace segue {

// Where a viewer is. The scenes belong to the story, which must outlive this.
struct StoryPlace {
  // Null while a clip outside the story plays.
  const v1::Story::Scene* scene = nullptr;
  StoryVariables variables;
  // The part of the scene's clip that may be on the viewer's screen.
  ClipSpan on_screen;
};

// The parts of a request that concern the story.
struct StoryWish {
  // Empty means the scene that is playing, or else the story's start.
  std::string scene;
  // The index of one of that scene's choices, to be taken.
  std::optional<int> choice;
  // If the scene that is playing has an open choice that leads to `scene`, the
  // first such is taken.
  bool may_imply_choice = false;
};

struct StoryMove {
  const v1::Story::Scene* to = nullptr;
  StoryVariables variables;
  // Set if it takes a choice: the scene that offered it, and its index there.
  const v1::Story::Scene* chosen_in = nullptr;
  std::optional<int> choice;
};

// Fails with NotFound for an unknown scene or choice, and FailedPrecondition
// for a closed choice.
absl::StatusOr<StoryMove> PlanStoryMove(const v1::Story& story,
                                        const StoryPlace& place,
                                        const StoryWish& wish);

// The scene that the wish leads to if it is granted, or null if there is none.
const v1::Story::Scene* DestinationOf(const v1::Story& story,
                                      const v1::Story::Scene* playing,
                                      const StoryWish& wish);

// Estimates what a viewer sees from what it has been sent.
class ScreenEstimate {
 public:
  // Must be called when a run begins. An `adaptive` viewer holds a deep buffer.
  void Begin(absl::Duration at, bool adaptive);
  // Must be called with the end, in the clip, of each piece of the run.
  void Sent(absl::Duration clip_end);
  // Must be called when the stream is idle.
  void Finish();

  ClipSpan span() const { return span_; }

 private:
  bool adaptive_ = false;
  absl::Duration begun_at_;
  absl::Duration sent_until_;
  ClipSpan span_;
};

}  // namespace segue
