// The parts of a network node that all its viewers share.
#pragma once

#include <cstdint>
#include <string>

#include "common/rpc/channel.h"
#include "common/runtime/event_loop.h"
#include "network_node/admission/admission.h"
#include "network_node/fetch/clip_cache.h"
#include "network_node/fetch/fetcher.h"
#include "network_node/fetch/node_stats.h"
#include "network_node/fetch/schedule_link.h"
#include "network_node/playback/graceful_shutdown.h"
#include "network_node/playback/story_counter.h"

namespace segue {

// It must be made, used and destroyed on `loop`.
struct NodeContext {
  struct Options {
    std::string coordinator;
    int64_t cache_bytes = int64_t{64} << 20;
    int64_t max_viewers = 10000;
    // The memory for clips' indexes.
    int64_t index_bytes = int64_t{48} << 20;
    // The memory for viewers' buffers.
    int64_t buffer_bytes = NodeBudget::kUnlimitedBytes;
  };

  NodeContext(EventLoop& loop, const Options& options);

  EventLoop& loop;
  // The channel for all calls to the coordinator.
  rpc::Channel coordinator;
  NodeStats stats;
  ScheduleLink link;
  Fetcher fetcher;
  Admission admission;
  ClipCache clip_cache;
  GracefulShutdown shutdown{loop};
  StoryCounter story_counter{loop, coordinator};
};

}  // namespace segue
