// The gRPC Viewer service.
#pragma once

#include <memory>

#include "absl/container/flat_hash_map.h"
#include "common/rpc/server.h"
#include "network_node/playback/node_context.h"
#include "network_node/session/story_links.h"

namespace segue {

// It must be made and destroyed on the context's loop, and destroyed only after
// `server` has stopped.
class ViewerService {
 public:
  ViewerService(NodeContext& context, rpc::Server& server);
  ~ViewerService();

 private:
  class Call;
  class Watch;
  class Download;

  NodeContext& context_;
  StoryLinks story_links_{context_.loop, context_.coordinator};
  absl::flat_hash_map<Call*, std::unique_ptr<Call>> calls_;
};

}  // namespace segue
