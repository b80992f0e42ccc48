// Follows one viewer through a story.
#pragma once

#include <map>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "network_node/playback/cue.h"
#include "network_node/playback/node_context.h"
#include "segue/v1/story.pb.h"

namespace segue::http {

// Keeps the start of every scene that can come next in the node's cache.
class StoryPrefetcher {
 public:
  using Scene = v1::Story::Scene;

  StoryPrefetcher(NodeContext& context, v1::Story story)
      : context_(context), story_(std::move(story)) {}

  const v1::Story& story() const { return story_; }
  static Cue CueOf(const Scene& scene);

  // The stream has begun to send this scene of story().
  void Enter(const Scene& scene);

 private:
  void Prefetch(const Scene& scene, const ClipPtr& clip);

  NodeContext& context_;
  const v1::Story story_;
  const Scene* current_ = nullptr;
  // By scene.
  std::map<std::string, std::vector<std::unique_ptr<Fetch>>> held_;
  Lifetime lifetime_;
};

}  // namespace segue::http
