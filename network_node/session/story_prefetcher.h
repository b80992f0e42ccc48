// Keeps the start of every scene that is open to a viewer in the node's cache,
// so that a viewer's choice needs no disk.
#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "common/model/story_rules.h"
#include "network_node/playback/cue.h"
#include "network_node/playback/node_context.h"
#include "segue/v1/story.pb.h"

namespace segue {

Cue CueOf(const v1::Story::Scene& scene);

class StoryPrefetcher {
 public:
  using Scene = v1::Story::Scene;

  explicit StoryPrefetcher(NodeContext& context) : context_(context) {}

  // Must be called when the viewer begins a scene, `at` a time in its clip. The
  // story must be the same each time, and outlive the prefetcher.
  void Enter(const v1::Story& story, const Scene& scene,
             const StoryVariables& variables, absl::Duration at);
  // Must be called as the scene plays, since time windows open and close. It
  // starts no read before it returns.
  void Reach(absl::Duration at);
  // Makes Reach() do nothing until the next Enter().
  void StopFollowing() { following_ = false; }

 private:
  std::vector<std::string> OpenScenes(absl::Duration at) const;
  void Refresh();
  void Prefetch(const Scene& scene, const ClipPtr& clip);

  NodeContext& context_;
  const v1::Story* story_ = nullptr;
  const Scene* current_ = nullptr;
  StoryVariables variables_;
  // Whether the scene is still playing, and has a choice with a time window.
  bool following_ = false;
  // The scenes that can follow the current one, and the one before it.
  std::vector<std::string> open_;
  std::vector<std::string> open_before_;
  // The prefetched blocks, by the name of their scene.
  std::map<std::string, std::vector<std::unique_ptr<Fetch>>> held_;
  Lifetime lifetime_;
};

}  // namespace segue
