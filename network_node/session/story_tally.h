// Counts one viewer's steps through a story, from the runs that a paced stream
// sends. An adaptive stream runs far ahead of the screen, so its player reports
// the steps instead.
#pragma once

#include "common/model/story_counts.h"
#include "network_node/playback/cue.h"
#include "network_node/playback/story_counter.h"
#include "network_node/session/story_move.h"

namespace segue {

class StoryTally {
 public:
  explicit StoryTally(StoryCounter& counter) : counter_(counter) {}

  // It counts nothing until this is called. The story must outlive it. `starts`
  // is false if the stream carries on a viewing that another stream began.
  void Open(const v1::Story& story, bool starts);
  // Must be called when a run begins to be sent. `move.to` is null for a clip
  // outside the story.
  void OnStart(const StoryMove& move, bool queued);
  // Must be called when a run has been sent whole, and nothing follows it.
  void OnIdle(const v1::Story::Scene* scene, const Cue& cue);

 private:
  void Step(StoryStep::Cause cause, const v1::Story::Scene& to,
            std::optional<int> choice = std::nullopt);

  StoryCounter& counter_;
  const v1::Story* story_ = nullptr;
  bool starts_ = false;
  // Where the viewer is counted as being, and whether they have finished there.
  const v1::Story::Scene* scene_ = nullptr;
  bool finished_ = false;
  StoryVariables variables_;
};

}  // namespace segue
