#include "common/rpc/transport.h"

#include <grpc/grpc.h>

#include "common/model/layout.h"

namespace segue::rpc {
namespace {

constexpr int64_t kMaxQueuedBytes = int64_t{64} << 20;
// Sharing a piece costs an allocation, which only pays for larger ones.
constexpr size_t kCopyBelowBytes = 512;

}  // namespace

const std::vector<std::pair<const char*, int>>& TransportSettings() {
  static const auto& settings = *new std::vector<std::pair<const char*, int>>{
      {GRPC_ARG_MAX_RECEIVE_MESSAGE_LENGTH, kMaxReadBytes + 4096},
      // Otherwise two servers can share a port without either noticing.
      {GRPC_ARG_ALLOW_REUSEPORT, 0},
      {GRPC_ARG_ENABLE_HTTP_PROXY, 0},
      {GRPC_ARG_ENABLE_RETRIES, 0},
      {GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1},
      {GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, 100},
      {GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, 500},
      // This is the time allowed for connecting. The name of a peer that does
      // not answer is looked up again only after it.
      {GRPC_ARG_MIN_RECONNECT_BACKOFF_MS, 5000},
      {GRPC_ARG_DNS_MIN_TIME_BETWEEN_RESOLUTIONS_MS, 1000},
      // A frozen or cut-off peer is noticed within seconds.
      {GRPC_ARG_KEEPALIVE_TIME_MS, 2000},
      {GRPC_ARG_KEEPALIVE_TIMEOUT_MS, 5000},
      {GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0},
      {GRPC_ARG_HTTP2_MAX_PING_STRIKES, 0},
  };
  return settings;
}

grpc::ByteBuffer ToBuffer(const absl::Cord& bytes) {
  std::shared_ptr<const absl::Cord> shared;
  std::vector<grpc::Slice> slices;
  for (absl::string_view piece : bytes.Chunks()) {
    if (piece.size() < kCopyBelowBytes) {
      slices.emplace_back(piece.data(), piece.size());
      continue;
    }
    // Large pieces are never stored inline, so a copy of the cord shares them.
    if (shared == nullptr) shared = std::make_shared<absl::Cord>(bytes);
    slices.emplace_back(
        const_cast<char*>(piece.data()), piece.size(),
        [](void* owner) {
          delete static_cast<std::shared_ptr<const absl::Cord>*>(owner);
        },
        new std::shared_ptr<const absl::Cord>(shared));
  }
  return {slices.data(), slices.size()};
}

absl::Cord FromBuffer(grpc::ByteBuffer& buffer) {
  absl::Cord bytes;
  std::vector<grpc::Slice> slices;
  if (!buffer.Valid() || !buffer.Dump(&slices).ok()) return bytes;
  buffer.Clear();
  for (const grpc::Slice& slice : slices) {
    const absl::string_view piece(reinterpret_cast<const char*>(slice.begin()),
                                  slice.size());
    if (piece.size() < kCopyBelowBytes) {
      bytes.Append(piece);
    } else {
      bytes.Append(absl::MakeCordFromExternal(piece, [slice] {}));
    }
  }
  return bytes;
}

void* OnLoop(const EventLoop::Mailbox& mailbox, Completion completion) {
  return AsTag([mailbox, completion = std::move(completion)](bool ok) mutable {
    mailbox([completion = std::move(completion), ok] { completion(ok); });
  });
}

void StreamingCall::Listen(Handlers handlers) {
  handlers_ = std::make_shared<Handlers>(std::move(handlers));
}

void StreamingCall::Write(absl::Cord message) {
  if (finishing_ || ended_) return;
  if (queued_bytes_ > kMaxQueuedBytes) return Cancel();
  queued_bytes_ += static_cast<int64_t>(message.size());
  outgoing_.push_back(std::move(message));
  WriteNext();
}

void StreamingCall::Finish(absl::Status status) {
  if (std::exchange(finishing_, true)) return;
  final_status_ = std::move(status);
  WriteNext();
}

void* StreamingCall::Tag(Completion then) {
  return OnLoop(mailbox_, [self = shared_from_this(),
                           then = std::move(then)](bool ok) { then(ok); });
}

void StreamingCall::OnStarted(bool ok) {
  if (!ok) return OnReadsOver();
  started_ = true;
  ReadNext();
  WriteNext();
}

void StreamingCall::End(const absl::Status& status) {
  ended_ = true;
  outgoing_.clear();
  revocations_ = nullptr;
  if (const auto handlers = std::exchange(handlers_, nullptr)) {
    handlers->on_end(status);
  }
}

void StreamingCall::OnRevocation(const security::Authorizer& authorizer,
                                 std::function<void()> check) {
  revocations_ = authorizer.OnRevocation(
      [mailbox = mailbox_, weak = weak_from_this(), check = std::move(check)] {
        mailbox([weak, check] {
          const auto call = weak.lock();
          if (call != nullptr && !call->ended_) check();
        });
      });
}

void StreamingCall::ReadNext() {
  if (ended_) return;
  StartRead(
      incoming_, Tag([this](bool ok) {
        if (!ok) return OnReadsOver();
        const auto handlers = handlers_;
        absl::Cord message = FromBuffer(incoming_);
        if (handlers != nullptr && !handlers->on_message(std::move(message))) {
          Cancel();
        }
        if (!one_message_) ReadNext();
      }));
}

void StreamingCall::WriteNext() {
  if (!started_ || writing_ || ended_ || (one_answer_ && !finishing_)) return;
  if (outgoing_.empty()) {
    if (!finishing_) return;
    writing_ = true;
    return StartFinish(final_status_, Tag([](bool) {}));
  }
  writing_ = true;
  const absl::Cord message = std::move(outgoing_.front());
  outgoing_.pop_front();
  if (finishing_ && outgoing_.empty() && final_status_.ok()) {
    return StartLastWrite(ToBuffer(message), Tag([](bool) {}));
  }
  StartWrite(ToBuffer(message), Tag([this, size = message.size()](bool ok) {
               if (!ok) return;  // The call is over; its end says why.
               writing_ = false;
               queued_bytes_ -= static_cast<int64_t>(size);
               WriteNext();
               const auto handlers = handlers_;
               if (!writing_ && handlers != nullptr && handlers->on_drained) {
                 handlers->on_drained();
               }
             }));
}

}  // namespace segue::rpc
