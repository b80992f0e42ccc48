// Merges the network nodes' counts of viewers' steps, and keeps them in the
// catalog's store.
#pragma once

#include <cstdint>
#include <vector>

#include "absl/status/statusor.h"
#include "common/kv/record_store.h"
#include "coordinator/catalog/story_store.h"
#include "segue/v1/story_stats.pb.h"

namespace segue {

// It holds nothing in memory, so a write that failed but was stored all the
// same, or that another leader made, is seen by the next call. The methods
// block on the store, and must run on the thread that changes stories.
class StoryCountStore {
 public:
  // A batch can be added twice only if this many other processes have sent
  // theirs between its two tries.
  static constexpr int kMaxSenders = 1024;

  StoryCountStore(RecordStore& store, const StoryStore& stories)
      : store_(store), stories_(stories) {}

  // Adds the batches that have not been added yet, in one atomic write, and
  // returns the bytes written. It drops the counts of a story that is gone or
  // whose records cannot be read.
  absl::StatusOr<int64_t> Add(
      const std::vector<v1::AddStoryCountsRequest>& batches);
  absl::StatusOr<v1::GetStoryStatsResponse> Get(
      const v1::GetStoryStatsRequest& request) const;
  absl::StatusOr<v1::ResetStoryStatsResponse> Reset(
      const v1::ResetStoryStatsRequest& request);

 private:
  absl::StatusOr<v1::Story> FindStory(const std::string& name) const;
  absl::StatusOr<v1::StoryCounts> Merged(const std::string& name,
                                         const v1::StoryCounts& more) const;

  RecordStore& store_;
  const StoryStore& stories_;
};

}  // namespace segue
