#include "coordinator/service/story_stats_service.h"

#include <algorithm>
#include <functional>
#include <utility>

namespace segue {
namespace {

constexpr absl::Duration kWritePeriod = absl::Seconds(1);
// etcd keeps every version of a record for some minutes.
constexpr int64_t kMaxBytesPerSecond = 64 << 10;
// A node whose call times out looks for another coordinator, so a batch that
// would wait longer than this is refused.
constexpr absl::Duration kMaxWait = absl::Seconds(2);

}  // namespace

StoryStatsService::StoryStatsService(rpc::Server& server, EventLoop& loop,
                                     RecordStore& store,
                                     const StoryStore& stories)
    : counts_(store, stories), timer_(loop) {
  server.HandleAsync<v1::AddStoryCountsRequest, v1::AddStoryCountsResponse>(
      loop, std::bind_front(&StoryStatsService::Enqueue, this));
  server.Handle<v1::GetStoryStatsRequest, v1::GetStoryStatsResponse>(
      loop, std::bind_front(&StoryCountStore::Get, &counts_));
  server.Handle<v1::ResetStoryStatsRequest, v1::ResetStoryStatsResponse>(
      loop, std::bind_front(&StoryCountStore::Reset, &counts_));
}

void StoryStatsService::Enqueue(v1::AddStoryCountsRequest batch,
                                const Responder& respond) {
  const absl::Time now = MonotonicNow();
  if (next_write_ > now + kMaxWait ||
      std::ssize(batches_) >= StoryCountStore::kMaxSenders) {
    return respond(absl::ResourceExhaustedError(
        "stories' counts are being written as fast as is allowed"));
  }
  batches_.push_back(std::move(batch));
  waiting_.push_back(respond);
  if (batches_.size() == 1) {
    timer_.At(std::max(now, next_write_), [this] { Commit(); });
  }
}

void StoryStatsService::Commit() {
  const absl::StatusOr<int64_t> bytes =
      counts_.Add(std::exchange(batches_, {}));
  next_write_ = MonotonicNow() +
                std::max(kWritePeriod,
                         absl::Seconds(bytes.value_or(0)) / kMaxBytesPerSecond);
  for (const Responder& respond : std::exchange(waiting_, {})) {
    bytes.ok() ? respond(v1::AddStoryCountsResponse())
               : respond(bytes.status());
  }
}

}  // namespace segue
