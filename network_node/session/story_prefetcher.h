// Keeps the start of every scene that can come next in the node's cache, so
// that a viewer's choice needs no disk.
#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "network_node/playback/cue.h"
#include "network_node/playback/node_context.h"
#include "segue/v1/story.pb.h"

namespace segue {

Cue CueOf(const v1::Story::Scene& scene);

class StoryPrefetcher {
 public:
  using Scene = v1::Story::Scene;

  explicit StoryPrefetcher(NodeContext& context) : context_(context) {}

  // Must be called when the viewer begins a scene. The story must be the same
  // each time, and outlive the prefetcher.
  void Enter(const v1::Story& story, const Scene& scene);

 private:
  void Prefetch(const Scene& scene, const ClipPtr& clip);

  NodeContext& context_;
  const Scene* current_ = nullptr;
  // The prefetched blocks, by the name of their scene.
  std::map<std::string, std::vector<std::unique_ptr<Fetch>>> held_;
  Lifetime lifetime_;
};

}  // namespace segue
