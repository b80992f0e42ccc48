// Gathers the steps that a node's viewers take through stories, and sends their
// counts to the coordinator in batches.
#pragma once

#include <cstdint>
#include <memory>

#include "common/model/story_counts.h"
#include "common/rpc/channel.h"

namespace segue {
namespace v1 {
class AddStoryCountsRequest;
}

// Lives on the channel's loop. It sends at most one batch a second, and repeats
// that batch unchanged until the coordinator has stored it.
class StoryCounter {
 public:
  // The most scenes, of all stories, whose counts may wait for a batch.
  static constexpr int64_t kMaxScenesWaiting = 10000;

  StoryCounter(EventLoop& loop, rpc::Channel& coordinator);
  ~StoryCounter();

  // InvalidArgument if the story does not allow the step, and ResourceExhausted
  // if the step is dropped because too many counts are waiting.
  absl::Status Count(const v1::Story& story, const StoryStep& step);

  // Whether a node that is shutting down should wait: it has counts to send,
  // and the coordinator has not been refusing them for long.
  bool flushing() const;
  int64_t counted() const { return counted_; }
  int64_t dropped() const { return dropped_; }

 private:
  void SendWhenDue();
  void Send();

  rpc::Channel& coordinator_;
  // Each is null when there is no such batch.
  std::unique_ptr<v1::AddStoryCountsRequest> gathering_;
  std::unique_ptr<v1::AddStoryCountsRequest> sending_;
  int64_t scenes_waiting_ = 0;
  uint64_t sender_ = 0;
  uint64_t sequence_ = 0;
  absl::Time next_send_ = absl::InfinitePast();
  absl::Time failing_since_ = absl::InfiniteFuture();
  int64_t counted_ = 0;
  int64_t dropped_ = 0;
  Timer timer_;
  rpc::CallHandle call_;
};

}  // namespace segue
