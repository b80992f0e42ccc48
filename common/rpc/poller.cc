#include "common/rpc/poller.h"

#include <grpc/grpc.h>
#include <grpcpp/alarm.h>

#include <atomic>
#include <utility>

#include "absl/synchronization/notification.h"
#include "common/runtime/event_loop.h"

namespace segue::rpc {
namespace {

struct Tag {
  Completion completion;
  // gRPC orders the two threads that handle a tag, but ThreadSanitizer cannot
  // see inside it.
  std::atomic<bool> handed_over = false;
};

std::unique_ptr<Tag> Reclaim(void* opaque) {
  std::unique_ptr<Tag> tag(static_cast<Tag*>(opaque));
  tag->handed_over.load(std::memory_order_acquire);
  return tag;
}

}  // namespace

void* AsTag(Completion completion) {
  auto* tag = new Tag{std::move(completion)};
  tag->handed_over.store(true, std::memory_order_release);
  return tag;
}

void Complete(void* tag, bool ok) { Reclaim(tag)->completion(ok); }
void Discard(void* tag) { Reclaim(tag); }

void CompleteHereIfPossible(grpc::CompletionQueue& queue,
                            absl::FunctionRef<void()> begin) {
  grpc_completion_queue_thread_local_cache_init(queue.cq());
  begin();
  void* tag = nullptr;
  int succeeded = 0;
  if (grpc_completion_queue_thread_local_cache_flush(queue.cq(), &tag,
                                                     &succeeded) == 0) {
    return;
  }
  // As CompletionQueue::Next() would, this turns gRPC's own tag into ours.
  auto* const operation = static_cast<grpc::internal::CompletionQueueTag*>(tag);
  bool ok = succeeded != 0;
  if (operation->FinalizeResult(&tag, &ok)) Complete(tag, ok);
}

Poller& Poller::Shared() {
  static Poller& shared = *new Poller;
  return shared;
}

std::shared_ptr<Poller> Poller::ForServer() {
  static std::atomic<bool> taken = false;
  if (taken.exchange(true)) return std::make_shared<Poller>();
  return {&Shared(), [](Poller*) {}};
}

Poller::Poller()
    : queue_(builder_.AddCompletionQueue()), thread_([this] {
        const EventLoop::InlineDispatchScope inline_dispatch;
        void* tag = nullptr;
        bool ok = false;
        while (queue_->Next(&tag, &ok)) Complete(tag, ok);
      }) {}

Poller::~Poller() {
  queue_->Shutdown();
  thread_.join();
}

void Poller::Flush() {
  absl::Notification reached;
  grpc::Alarm alarm;
  alarm.Set(queue(), gpr_inf_past(GPR_CLOCK_MONOTONIC),
            AsTag([&reached](bool) { reached.Notify(); }));
  reached.WaitForNotification();
}

}  // namespace segue::rpc
