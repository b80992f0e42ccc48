#include "common/rpc/channel.h"

#include <grpcpp/create_channel.h>
#include <grpcpp/generic/generic_stub.h>

#include <deque>
#include <thread>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/time/clock.h"
#include "common/rpc/transport.h"
#include "common/status.h"

namespace segue::rpc {
namespace {

// One queue and thread serve all of a process's channels, for its lifetime.
grpc::CompletionQueue* ClientQueue() {
  static grpc::CompletionQueue* const queue = [] {
    auto* made = new grpc::CompletionQueue;
    std::thread([made] { Pump(*made); }).detach();
    return made;
  }();
  return queue;
}

// gRPC's own words for a lost peer do not say who was lost.
absl::Status FromGrpc(const grpc::Status& status, const std::string& address) {
  const auto code = static_cast<absl::StatusCode>(status.error_code());
  const std::string message = status.error_message();
  if (code == absl::StatusCode::kDeadlineExceeded) {
    return {code, absl::StrCat(address, " did not answer in time")};
  }
  if (code != absl::StatusCode::kUnavailable) return {code, message};
  if (absl::StrContains(message, "Connection refused")) {
    return {code, absl::StrCat("nothing is listening at ", address)};
  }
  return {code, absl::StrCat(address, ": ", message)};
}

// Tells a call's channel how the call ended, and returns that as a status.
using Conclude = std::function<absl::Status(const grpc::Status&)>;

struct UnaryCall final : RawCall {
  void Listen(Handlers) override { SEGUE_CHECK(false); }
  void Write(absl::Cord) override { SEGUE_CHECK(false); }
  void Finish(absl::Status) override { SEGUE_CHECK(false); }
  int64_t queued_bytes() const override { return 0; }
  void Abandon() override {
    if (std::exchange(done, nullptr)) context.TryCancel();
  }

  grpc::ClientContext context;
  std::unique_ptr<grpc::GenericClientAsyncResponseReader> reader;
  grpc::ByteBuffer response;
  grpc::Status status;
  std::function<void(absl::StatusOr<absl::Cord>)> done;
};

class ClientStream final : public StreamingCall {
 public:
  ClientStream(EventLoop& loop, Conclude conclude)
      : StreamingCall(loop.mailbox()), conclude_(std::move(conclude)) {}

  void Start(grpc::GenericStub& stub, const std::string& path) {
    stream_ = stub.PrepareCall(&context_, path, ClientQueue());
    stream_->StartCall(Tag([this](bool ok) { OnStarted(ok); }));
  }

  void Abandon() override {
    handlers_ = nullptr;
    Cancel();
  }

 private:
  void StartRead(grpc::ByteBuffer& into, void* tag) override {
    stream_->Read(&into, tag);
  }
  void StartWrite(const grpc::ByteBuffer& message, void* tag) override {
    stream_->Write(message, tag);
  }
  void StartFinish(const absl::Status&, void* tag) override {
    stream_->WritesDone(tag);
  }
  void Cancel() override { context_.TryCancel(); }
  void OnReadsOver() override {
    stream_->Finish(&status_, Tag([this](bool) { End(conclude_(status_)); }));
  }

  const Conclude conclude_;
  grpc::ClientContext context_;
  std::unique_ptr<grpc::GenericClientAsyncReaderWriter> stream_;
  grpc::Status status_;
};

std::shared_ptr<grpc::Channel> Connect(const std::string& address) {
  grpc::ChannelArguments arguments;
  for (const auto& [name, value] : TransportSettings()) {
    arguments.SetInt(name, value);
  }
  return grpc::CreateCustomChannel(address, grpc::InsecureChannelCredentials(),
                                   arguments);
}

}  // namespace

struct Channel::Connection : std::enable_shared_from_this<Connection> {
  struct Peer {
    std::string address;
    grpc::GenericStub stub;
  };

  Peer& current() { return peers[turn % peers.size()]; }

  // For a call that starts now.
  Conclude Conclusion() {
    return [self = shared_from_this(),
            began = turn](const grpc::Status& outcome) {
      absl::Status status =
          FromGrpc(outcome, self->peers[began % self->peers.size()].address);
      // Many calls may fail together, and must not skip a peer.
      if (self->turn == began &&
          (absl::IsUnavailable(status) || absl::IsDeadlineExceeded(status))) {
        ++self->turn;
      }
      return status;
    };
  }

  std::deque<Peer> peers;
  size_t turn = 0;
};

Channel::Channel(EventLoop& loop, std::string address)
    : loop_(loop),
      address_(std::move(address)),
      connection_(std::make_shared<Connection>()) {
  for (absl::string_view listed : absl::StrSplit(address_, ',')) {
    const std::string peer(absl::StripAsciiWhitespace(listed));
    connection_->peers.push_back({peer, grpc::GenericStub(Connect(peer))});
  }
}

Channel::~Channel() = default;

int Channel::peers() const {
  return static_cast<int>(connection_->peers.size());
}

const std::string& Channel::peer() const {
  return connection_->current().address;
}

void Channel::TryAnother() { ++connection_->turn; }

std::shared_ptr<RawCall> Channel::StartUnary(
    const std::string& path, const absl::Cord& request, absl::Duration timeout,
    std::function<void(absl::StatusOr<absl::Cord>)> done) {
  auto call = std::make_shared<UnaryCall>();
  call->done = std::move(done);
  call->context.set_deadline(absl::ToChronoTime(absl::Now() + timeout));
  call->reader = connection_->current().stub.PrepareUnaryCall(
      &call->context, path, ToBuffer(request), ClientQueue());
  call->reader->StartCall();
  call->reader->Finish(
      &call->response, &call->status,
      OnLoop(loop_.mailbox(),
             [call, conclude = connection_->Conclusion()](bool) {
               const auto answer = std::exchange(call->done, nullptr);
               if (!answer) return;
               if (!call->status.ok()) return answer(conclude(call->status));
               answer(FromBuffer(call->response));
             }));
  return call;
}

std::shared_ptr<RawCall> Channel::StartStream(const std::string& path) {
  auto call = std::make_shared<ClientStream>(loop_, connection_->Conclusion());
  call->Start(connection_->current().stub, path);
  return call;
}

}  // namespace segue::rpc
