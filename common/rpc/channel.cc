#include "common/rpc/channel.h"

#include <grpcpp/generic/generic_stub.h>

#include <deque>
#include <optional>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/time/clock.h"
#include "common/rpc/handshake_faults.h"
#include "common/rpc/network.h"
#include "common/rpc/peer.h"
#include "common/rpc/transport.h"
#include "common/runtime/environment.h"
#include "common/runtime/status.h"

namespace segue::rpc {
namespace {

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
  if (absl::StrContains(message, "DNS resolution failed")) {
    return {code, absl::StrCat(address, ": no host has that name")};
  }
  // The refusals of ServerIdentity::Accept() come wrapped in gRPC's words.
  if (const size_t cause = message.find("the certificate of '");
      cause != std::string::npos) {
    return {code, absl::StrCat(address, ": ", message.substr(cause))};
  }
  for (const char* cause : {"No route to host", "Network is unreachable"}) {
    if (absl::StrContains(message, cause)) {
      return {code, absl::StrCat(address, " cannot be reached: ", cause)};
    }
  }
  return {code, absl::StrCat(address, ": ", message)};
}

// Tells a call's channel how the call ended, and passes that on as a status.
using Conclude =
    std::function<void(const grpc::Status&, HandshakeFaults::Done done)>;

struct UnaryCall final : RawCall {
  void Listen(Handlers) override { SEGUE_CHECK(false); }
  void Write(absl::Cord) override { SEGUE_CHECK(false); }
  void Finish(absl::Status) override { SEGUE_CHECK(false); }
  int64_t queued_bytes() const override { return 0; }
  void Abandon() override {
    if (std::exchange(done, nullptr)) context.TryCancel();
  }
  void Answer(absl::StatusOr<absl::Cord> outcome) {
    if (const auto answer = std::exchange(done, nullptr)) {
      answer(std::move(outcome));
    }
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

  void Start(const Peer::Link& link, const std::string& path,
             const std::string& token) {
    // gRPC aborts on what a header cannot hold. The server refuses the rest.
    if (!token.empty()) {
      context_.AddMetadata("authorization", "Bearer " + absl::CEscape(token));
    }
    if (link.server != nullptr) {
      OnRevocation(link.server->authorizer(), [this, server = link.server] {
        const absl::Status status = server->CheckNotRevoked();
        if (status.ok()) return;
        Cancel();
        End(absl::UnavailableError(status.message()));
      });
    }
    stream_ = grpc::GenericStub(link.channel)
                  .PrepareCall(&context_, path, Poller::Shared().queue());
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
    CompleteHereIfPossible(*Poller::Shared().queue(),
                           [&] { stream_->Write(message, tag); });
  }
  void StartFinish(const absl::Status&, void* tag) override {
    stream_->WritesDone(tag);
  }
  void StartLastWrite(const grpc::ByteBuffer& message, void* tag) override {
    stream_->WriteLast(message, {}, tag);
  }
  void Cancel() override { context_.TryCancel(); }
  void OnReadsOver() override {
    stream_->Finish(&status_, Tag([this](bool) {
      conclude_(status_, [this, alive = shared_from_this()](
                             const absl::Status& status) { End(status); });
    }));
  }

  const Conclude conclude_;
  grpc::ClientContext context_;
  std::unique_ptr<grpc::GenericClientAsyncReaderWriter> stream_;
  grpc::Status status_;
};

// Makes a unary call as a stream of one message each way.
void CallOverStream(RawCall& call, const absl::Cord& request,
                    std::function<void(absl::StatusOr<absl::Cord>)> done) {
  const auto response = std::make_shared<absl::Cord>();
  call.Listen({.on_message =
                   [response](absl::Cord message) {
                     *response = std::move(message);
                     return true;
                   },
               .on_end =
                   [response, done = std::move(done)](absl::Status status) {
                     status.ok() ? done(*response) : done(std::move(status));
                   }});
  call.Write(request);
}

}  // namespace

struct Channel::Connection : std::enable_shared_from_this<Connection> {
  Connection(EventLoop& loop, const std::string& addresses,
             const std::optional<security::Caller>& caller, bool external) {
    for (absl::string_view listed : absl::StrSplit(addresses, ',')) {
      peers.emplace_back(loop.mailbox(),
                         std::string(absl::StripAsciiWhitespace(listed)),
                         caller, external);
    }
  }

  Peer& current() { return peers[failovers % peers.size()]; }

  // `began` is what `failovers` was when the call started. Many calls may fail
  // together, and must not skip a peer.
  void OnCallEnded(size_t began, const absl::Status& status) {
    if (failovers == began &&
        (absl::IsUnavailable(status) || absl::IsDeadlineExceeded(status))) {
      ++failovers;
    }
  }

  std::shared_ptr<RawCall> StartSimulated(EventLoop& loop,
                                          const std::string& path,
                                          absl::Duration timeout) {
    return simulated->network().Connect(
        loop, current().address(), path, timeout,
        std::bind_front(&Connection::OnCallEnded, shared_from_this(),
                        failovers));
  }

  // For a call that starts now.
  Conclude Conclusion() {
    return [self = shared_from_this(), began = failovers](
               const grpc::Status& outcome, HandshakeFaults::Done done) {
      const Peer& peer = self->peers[began % self->peers.size()];
      const absl::Status status = FromGrpc(outcome, peer.address());
      self->OnCallEnded(began, status);
      peer.faults().Explain(status, std::move(done));
    };
  }

  Environment* const simulated = Environment::Current();
  std::deque<Peer> peers;
  size_t failovers = 0;
};

Channel::Channel(EventLoop& loop, std::string address,
                 const security::Caller* caller)
    : loop_(loop),
      address_(std::move(address)),
      connection_(std::make_shared<Connection>(
          loop, address_,
          caller == nullptr ? std::nullopt : std::optional(*caller),
          /*external=*/false)) {}

Channel::Channel(EventLoop& loop, std::string address,
                 const ExternalServer& server)
    : loop_(loop),
      address_(std::move(address)),
      connection_(std::make_shared<Connection>(
          loop, address_,
          security::Caller{server.tls, server.authority, server.certificate,
                           server.key},
          /*external=*/true)) {}

Channel::~Channel() = default;

int Channel::peers() const {
  return static_cast<int>(connection_->peers.size());
}

const std::string& Channel::peer() const {
  return connection_->current().address();
}

void Channel::TryAnother() { ++connection_->failovers; }

bool Channel::CheckConnected(const std::string& path) {
  if (connection_->simulated != nullptr) return true;
  const Peer::Link link = connection_->current().LinkFor(path);
  return link.channel->GetState(/*try_to_connect=*/true) == GRPC_CHANNEL_READY;
}

std::shared_ptr<RawCall> Channel::StartUnary(
    const std::string& path, const absl::Cord& request, absl::Duration timeout,
    std::function<void(absl::StatusOr<absl::Cord>)> done) {
  if (connection_->simulated != nullptr) {
    auto call = connection_->StartSimulated(loop_, path, timeout);
    CallOverStream(*call, request, std::move(done));
    return call;
  }
  auto call = std::make_shared<UnaryCall>();
  call->done = std::move(done);
  call->context.set_deadline(absl::ToChronoTime(absl::Now() + timeout));
  call->reader = grpc::GenericStub(connection_->current().LinkFor(path).channel)
                     .PrepareUnaryCall(&call->context, path, ToBuffer(request),
                                       Poller::Shared().queue());
  call->reader->StartCall();
  call->reader->Finish(
      &call->response, &call->status,
      OnLoop(loop_.mailbox(),
             [call, conclude = connection_->Conclusion()](bool) {
               if (!call->done) return;
               if (call->status.ok())
                 return call->Answer(FromBuffer(call->response));
               conclude(call->status, [call](const absl::Status& failure) {
                 call->Answer(failure);
               });
             }));
  return call;
}

std::shared_ptr<RawCall> Channel::StartStream(const std::string& path,
                                              const std::string& token) {
  if (connection_->simulated != nullptr) {
    return connection_->StartSimulated(loop_, path, absl::InfiniteDuration());
  }
  auto call = std::make_shared<ClientStream>(loop_, connection_->Conclusion());
  call->Start(connection_->current().LinkFor(path), path, token);
  return call;
}

}  // namespace segue::rpc
