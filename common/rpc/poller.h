// The thread that waits on gRPC's sockets and runs its completions.
#pragma once

#include <grpcpp/completion_queue.h>
#include <grpcpp/server_builder.h>

#include <functional>
#include <memory>
#include <thread>

#include "absl/functional/function_ref.h"

namespace segue::rpc {

// Called with the outcome of an operation, usually on the poller's thread.
using Completion = std::function<void(bool ok)>;

// The tag to begin that operation with.
void* AsTag(Completion completion);
// Runs a tag's completion, or drops that of one that gRPC will never return.
void Complete(void* tag, bool ok);
void Discard(void* tag);

// Calls `begin`, which begins an operation on `queue`. If that ends at once, as
// most writes do, its completion runs here and the poller is not woken for it.
void CompleteHereIfPossible(grpc::CompletionQueue& queue,
                            absl::FunctionRef<void()> begin);

// gRPC's pollers take turns at the sockets and wake one another for most
// events, which costs more than the events do. So all of a process's channels
// and its first server share one.
class Poller {
 public:
  static Poller& Shared();
  // The shared one, unless a server has had it.
  static std::shared_ptr<Poller> ForServer();

  Poller();
  ~Poller();

  grpc::ServerCompletionQueue* queue() { return queue_.get(); }
  // A server can use the queue only if this builds it.
  grpc::ServerBuilder& builder() { return builder_; }
  // Waits until the completions that are ready have run. Not from its thread.
  void Flush();

 private:
  grpc::ServerBuilder builder_;
  const std::unique_ptr<grpc::ServerCompletionQueue> queue_;
  std::thread thread_;
};

}  // namespace segue::rpc
