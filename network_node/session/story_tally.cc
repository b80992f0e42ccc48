#include "network_node/session/story_tally.h"

#include <algorithm>

#include "network_node/session/story_prefetcher.h"

namespace segue {

using Cause = StoryStep::Cause;

void StoryTally::Open(const v1::Story& story, bool starts) {
  story_ = &story;
  starts_ = starts;
}

void StoryTally::OnStart(const StoryMove& move, bool queued) {
  if (story_ == nullptr || move.to == nullptr) return;
  if (move.choice.has_value()) {
    if (scene_ == nullptr) scene_ = move.chosen_in;
    // Each departure from a scene needs an arrival there.
    if (scene_ != move.chosen_in || finished_)
      Step(Cause::kJump, *move.chosen_in);
    Step(Cause::kChoice, *move.to, move.choice);
  } else if (scene_ == nullptr) {
    if (starts_) Step(Cause::kStart, *move.to);
    scene_ = move.to;
  } else if (queued && DefaultScene(*scene_, variables_) == move.to->name()) {
    Step(Cause::kDefault, *move.to);
  } else if (move.to != scene_) {
    Step(Cause::kJump, *move.to);
  }
  variables_ = move.variables;
}

void StoryTally::OnIdle(const v1::Story::Scene* scene, const Cue& cue) {
  if (scene_ == nullptr || scene != scene_ || finished_) return;
  const bool at_end = cue.speed > 0 && cue.until >= CueOf(*scene_).until;
  const auto is_open = [this](const v1::Story::Choice& choice) {
    return IsOpen(*scene_, choice, variables_, {absl::InfiniteDuration()});
  };
  if (at_end && DefaultScene(*scene_, variables_).empty() &&
      std::none_of(scene_->choices().begin(), scene_->choices().end(),
                   is_open)) {
    Step(Cause::kFinish, *scene_);
  }
}

void StoryTally::Step(Cause cause, const v1::Story::Scene& to,
                      std::optional<int> choice) {
  const bool leaves = scene_ != nullptr && !finished_;
  // The counter notes a step that it drops, and the viewer plays on regardless.
  counter_
      .Count(*story_, {cause, to.name(), leaves ? scene_->name() : "", choice})
      .IgnoreError();
  scene_ = &to;
  finished_ = cause == Cause::kFinish;
}

}  // namespace segue
