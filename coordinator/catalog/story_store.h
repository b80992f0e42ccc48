// Keeps stories in the catalog's store.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "common/kv/record_store.h"
#include "common/rpc/server.h"
#include "common/runtime/event_loop.h"
#include "coordinator/catalog/catalog.h"
#include "segue/v1/story.pb.h"

namespace segue {

// The key of a story's counts, which are removed with it.
std::string StoryCountsKey(const std::string& name);

// The methods are those of the StoryStore service. They block on the store.
class StoryStore {
 public:
  StoryStore(RecordStore& store, const Catalog& catalog)
      : store_(store), catalog_(catalog) {}

  absl::StatusOr<v1::StoreStoryResponse> Store(
      const v1::StoreStoryRequest& request);
  absl::StatusOr<v1::GetStoryResponse> Get(
      const v1::GetStoryRequest& request) const;
  absl::StatusOr<v1::ListStoriesResponse> List(
      const v1::ListStoriesRequest& request) const;
  absl::StatusOr<v1::RemoveStoryResponse> Remove(
      const v1::RemoveStoryRequest& request);

  // Answers the service's calls on `loop`.
  void Serve(rpc::Server& server, EventLoop& loop);

 private:
  RecordStore& store_;
  const Catalog& catalog_;
};

}  // namespace segue
