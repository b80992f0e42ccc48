// What the client and server sides share.
#pragma once

#include <grpcpp/support/byte_buffer.h>

#include <deque>
#include <functional>
#include <memory>
#include <utility>
#include <vector>

#include "common/rpc/poller.h"
#include "common/rpc/stream.h"
#include "common/runtime/event_loop.h"
#include "common/security/authorizer.h"

namespace segue::rpc {

// The integer settings of every channel and server.
const std::vector<std::pair<const char*, int>>& TransportSettings();

// Neither copies the bytes.
grpc::ByteBuffer ToBuffer(const absl::Cord& bytes);
absl::Cord FromBuffer(grpc::ByteBuffer& buffer);

// A tag that passes its outcome on to a loop.
void* OnLoop(const EventLoop::Mailbox& mailbox, Completion completion);

// The bookkeeping of a streaming call: gRPC allows one read and one write in
// flight at a time.
class StreamingCall : public RawCall,
                      public std::enable_shared_from_this<StreamingCall> {
 public:
  explicit StreamingCall(EventLoop::Mailbox mailbox)
      : mailbox_(std::move(mailbox)) {}

  void Listen(Handlers handlers) override;
  void Write(absl::Cord message) override;
  void Finish(absl::Status status) override;
  int64_t queued_bytes() const override { return queued_bytes_; }

 protected:
  virtual void StartRead(grpc::ByteBuffer& into, void* tag) = 0;
  virtual void StartWrite(const grpc::ByteBuffer& message, void* tag) = 0;
  virtual void StartFinish(const absl::Status& status, void* tag) = 0;
  // The last message and an OK end, which then travel together.
  virtual void StartLastWrite(const grpc::ByteBuffer& message, void* tag) = 0;
  virtual void Cancel() = 0;
  virtual void OnReadsOver() = 0;

  // A tag that keeps this call alive until `then` has run on the loop.
  void* Tag(Completion then);
  // Reads and writes wait for this.
  void OnStarted(bool ok);
  // Delivers on_end, if anyone still listens, and stops all writing.
  void End(const absl::Status& status);
  // Runs `check` on the loop after each new revocation, until the call ends.
  void OnRevocation(const security::Authorizer& authorizer,
                    std::function<void()> check);

  // Shared, because a handler may drop them all while it runs.
  std::shared_ptr<const Handlers> handlers_;
  bool finishing_ = false;
  // A unary call takes one message, and then listens only for its end.
  bool one_message_ = false;
  // Its one answer waits for Finish().
  bool one_answer_ = false;

 private:
  void ReadNext();
  void WriteNext();

  const EventLoop::Mailbox mailbox_;
  security::Authorizer::Subscription revocations_;
  bool started_ = false;
  bool ended_ = false;
  bool writing_ = false;
  absl::Status final_status_;
  grpc::ByteBuffer incoming_;
  std::deque<absl::Cord> outgoing_;
  int64_t queued_bytes_ = 0;
};

}  // namespace segue::rpc
