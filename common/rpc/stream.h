// Either end of a streaming RPC.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <utility>

#include "absl/status/status.h"
#include "absl/strings/cord.h"
#include "common/rpc/codec.h"

namespace segue::security {
struct AccessScope;
struct Certificate;
}  // namespace segue::security

namespace segue::rpc {

// An RPC in bytes. Everything happens on its loop.
class RawCall {
 public:
  struct Handlers {
    // Returning false ends the call as malformed.
    std::function<bool(absl::Cord)> on_message;
    // Once, last. On a server: the client has gone.
    std::function<void(absl::Status)> on_end;
    // On a server: the client will send no more.
    std::function<void()> on_half_close;
    // All that was written has been handed to the transport.
    std::function<void()> on_drained;
  };

  virtual ~RawCall() = default;

  virtual void Listen(Handlers handlers) = 0;
  virtual void Write(absl::Cord message) = 0;
  // After the queued messages: a server ends the call with `status`, and a
  // client says that it will send no more.
  virtual void Finish(absl::Status status) = 0;
  // Drops the handlers, and cancels the call unless a server has finished it.
  virtual void Abandon() = 0;
  virtual int64_t queued_bytes() const = 0;
  // On a server, for a viewers' RPC: what the caller may watch.
  virtual const security::AccessScope* scope() const { return nullptr; }
  // On a secured server: the certificate by which the call was admitted, if
  // any.
  virtual const security::Certificate* caller() const { return nullptr; }
};

// Owns an RPC in progress: destroying it abandons the call, and no callback
// runs after that.
class CallHandle {
 public:
  CallHandle() = default;
  explicit CallHandle(std::shared_ptr<RawCall> call) : call_(std::move(call)) {}
  CallHandle(CallHandle&&) = default;
  CallHandle& operator=(CallHandle&& other) noexcept {
    CallHandle dropped(std::exchange(call_, std::move(other.call_)));
    return *this;
  }
  ~CallHandle() {
    if (call_ != nullptr) call_->Abandon();
  }

  // Lets the call run to its end, callback and all, without an owner.
  void Detach() { call_ = nullptr; }

  explicit operator bool() const { return call_ != nullptr; }
  RawCall* operator->() const { return call_.get(); }

 private:
  std::shared_ptr<RawCall> call_;
};

// Writes are queued, so callers watch queued_bytes(); a peer that lets the
// queue pass 64 MiB is cut off.
template <typename In, typename Out>
class Stream {
 public:
  // As RawCall::Handlers. Only the first two are required.
  struct Handlers {
    std::function<void(In)> on_message;
    std::function<void(absl::Status)> on_end;
    std::function<void()> on_half_close;
    std::function<void()> on_drained;
  };

  Stream() = default;
  explicit Stream(std::shared_ptr<RawCall> call) : call_(std::move(call)) {}

  // Call once, straight away.
  void Listen(Handlers handlers) {
    call_->Listen({[deliver = std::move(handlers.on_message)](absl::Cord wire) {
                     In message;
                     if (!Decode(std::move(wire), message)) return false;
                     deliver(std::move(message));
                     return true;
                   },
                   std::move(handlers.on_end),
                   std::move(handlers.on_half_close),
                   std::move(handlers.on_drained)});
  }
  void Write(const Out& message) { call_->Write(Encode(message)); }
  void Finish(absl::Status status = {}) { call_->Finish(std::move(status)); }
  int64_t queued_bytes() const { return call_->queued_bytes(); }
  const security::AccessScope* scope() const { return call_->scope(); }
  explicit operator bool() const { return static_cast<bool>(call_); }

 private:
  CallHandle call_;
};

}  // namespace segue::rpc
