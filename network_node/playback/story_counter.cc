#include "network_node/playback/story_counter.h"

#include <algorithm>
#include <utility>

#include "common/runtime/log.h"
#include "common/runtime/random.h"
#include "common/runtime/status.h"
#include "segue/v1/story.pb.h"
#include "segue/v1/story_stats.pb.h"

namespace segue {
namespace {

constexpr absl::Duration kSendPeriod = absl::Seconds(1);
constexpr absl::Duration kTimeout = absl::Seconds(10);
// Long enough for a standby to take over.
constexpr absl::Duration kPatienceAtShutdown = absl::Seconds(5);

}  // namespace

StoryCounter::StoryCounter(EventLoop& loop, rpc::Channel& coordinator)
    : coordinator_(coordinator), timer_(loop) {}

StoryCounter::~StoryCounter() = default;

absl::Status StoryCounter::Count(const v1::Story& story,
                                 const StoryStep& step) {
  RETURN_IF_ERROR(CheckStep(story, step));
  if (scenes_waiting_ >= kMaxScenesWaiting) {
    ++dropped_;
    LogWarning("dropped a story's step, since too many counts are unsent");
    return absl::ResourceExhaustedError(
        "this node has too many counts that the coordinator has yet to take");
  }
  if (gathering_ == nullptr) {
    gathering_ = std::make_unique<v1::AddStoryCountsRequest>();
    if (sending_ == nullptr) SendWhenDue();
  }
  v1::StoryCounts& counts = (*gathering_->mutable_stories())[story.name()];
  const int scenes_before = counts.scenes_size();
  CountStep(story, step, counts);
  scenes_waiting_ += counts.scenes_size() - scenes_before;
  ++counted_;
  return absl::OkStatus();
}

bool StoryCounter::flushing() const {
  return (gathering_ != nullptr || sending_ != nullptr) &&
         MonotonicNow() < failing_since_ + kPatienceAtShutdown;
}

void StoryCounter::SendWhenDue() {
  timer_.At(std::max(MonotonicNow(), next_send_), [this] { Send(); });
}

void StoryCounter::Send() {
  if (sending_ == nullptr) {
    if (sender_ == 0) sender_ = RandomId();
    sending_ = std::exchange(gathering_, nullptr);
    sending_->set_sender(sender_);
    sending_->set_sequence(++sequence_);
    scenes_waiting_ = 0;
  }
  next_send_ = MonotonicNow() + kSendPeriod;
  call_ = coordinator_.Call<v1::AddStoryCountsResponse>(
      *sending_, kTimeout,
      [this](const absl::StatusOr<v1::AddStoryCountsResponse>& reply) {
        if (reply.ok()) sending_ = nullptr;
        failing_since_ = reply.ok() || absl::IsResourceExhausted(reply.status())
                             ? absl::InfiniteFuture()
                             : std::min(failing_since_, MonotonicNow());
        if (sending_ != nullptr || gathering_ != nullptr) SendWhenDue();
      });
}

}  // namespace segue
