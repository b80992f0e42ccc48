// Serves the StoryStats service, and limits how fast it writes to the store.
#pragma once

#include <vector>

#include "common/rpc/server.h"
#include "common/runtime/event_loop.h"
#include "coordinator/catalog/story_count_store.h"

namespace segue {

// Lives on `loop`. Batches that arrive between two writes share the second.
class StoryStatsService {
 public:
  StoryStatsService(rpc::Server& server, EventLoop& loop, RecordStore& store,
                    const StoryStore& stories);

 private:
  using Responder = rpc::Responder<v1::AddStoryCountsResponse>;

  void Enqueue(v1::AddStoryCountsRequest batch, const Responder& respond);
  void Commit();

  StoryCountStore counts_;
  std::vector<v1::AddStoryCountsRequest> batches_;
  std::vector<Responder> waiting_;
  absl::Time next_write_ = absl::InfinitePast();
  Timer timer_;
};

}  // namespace segue
