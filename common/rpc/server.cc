#include "common/rpc/server.h"

#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/impl/rpc_service_method.h>
#include <grpcpp/server_builder.h>
#include <grpcpp/server_context.h>
#include <grpcpp/support/async_stream.h>

#include <list>
#include <map>

#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "common/rpc/access.h"
#include "common/rpc/health.h"
#include "common/rpc/network.h"
#include "common/rpc/tls.h"
#include "common/rpc/transport.h"
#include "common/runtime/environment.h"
#include "common/runtime/listen_address.h"
#include "common/runtime/log.h"
#include "common/runtime/status.h"
#include "google/protobuf/descriptor.h"

namespace segue::rpc {
namespace {

using ByteStream =
    grpc::ServerAsyncReaderWriter<grpc::ByteBuffer, grpc::ByteBuffer>;

// Calls that may arrive at once, for each method, before gRPC has to hold them.
constexpr int kAcceptsPerMethod = 8;

// What generated code would declare, but in bytes. On the wire a unary call is
// a stream of one message each way, so one kind of method serves for all.
class ByteService : public grpc::Service {
 public:
  int Declare(const std::string& path) {
    AddMethod(new grpc::internal::RpcServiceMethod(
        path.c_str(), grpc::internal::RpcMethod::BIDI_STREAMING, nullptr));
    MarkMethodRaw(methods_);
    return methods_++;
  }
  using grpc::Service::RequestAsyncBidiStreaming;

 private:
  int methods_ = 0;
};

struct Route {
  std::string path;
  bool unary = false;
  const security::Authorizer* authorizer = nullptr;
  std::optional<Access> access;
  bool one_answer = false;
  ByteService* service = nullptr;
  int index = 0;
  EventLoop* loop = nullptr;
  std::function<void(const std::shared_ptr<RawCall>&)> accept;
};

// gRPC's side of a call. The server cannot shut down while one exists, so it
// lives only as long as the call and its operations, whoever holds the rest.
struct Exchange {
  grpc::ServerContext context;
  ByteStream stream{&context};
};

class ServerCall final : public StreamingCall {
 public:
  ServerCall(const Route& route, grpc::ServerCompletionQueue& queue)
      : StreamingCall(route.loop->mailbox()), route_(route), queue_(queue) {
    one_message_ = route.unary;
    one_answer_ = route.one_answer;
  }

  // Waits for a client. `next` runs when one comes, on any thread.
  void Await(std::function<void()> next) {
    void* on_end = Tag([this](bool) {
      exchange_ = nullptr;
      End(absl::CancelledError("the client has gone"));
    });
    void* on_done = Holding(on_end);
    exchange_->context.AsyncNotifyWhenDone(on_done);
    void* on_call = Tag([this](bool ok) {
      if (!ok || exchange_ == nullptr) return;
      if (absl::Status admitted = Admit(); admitted.ok()) {
        route_.accept(shared_from_this());
      } else {
        Finish(std::move(admitted));
      }
      OnStarted(true);
    });
    route_.service->RequestAsyncBidiStreaming(
        route_.index, &exchange_->context, &exchange_->stream, &queue_, &queue_,
        AsTag([=, next = std::move(next)](bool ok) {
          // gRPC never returns the first tag of a call that did not start.
          if (!ok) {
            Discard(on_done);
            Discard(on_end);
          }
          Complete(on_call, ok);
          if (ok) next();
        }));
  }

  void Abandon() override {
    handlers_ = nullptr;
    if (!finishing_) Cancel();
  }

  // A call can outlast the certificate that opened it.
  void Listen(Handlers handlers) override {
    if (caller_ != nullptr && !route_.access->viewers) {
      handlers.on_message =
          [this, deliver = std::move(handlers.on_message)](absl::Cord message) {
            absl::Status dates = caller_->CheckDates(absl::Now());
            if (dates.ok()) return deliver(std::move(message));
            Finish(std::move(dates));
            return true;
          };
    }
    StreamingCall::Listen(std::move(handlers));
  }

  const security::AccessScope* scope() const override { return &scope_; }
  const security::Certificate* caller() const override { return caller_.get(); }

 private:
  absl::Status Admit() {
    const security::Authorizer& authorizer = *route_.authorizer;
    if (!authorizer.secured()) {
      scope_ = security::AccessScope::Everything();
      return absl::OkStatus();
    }
    if (!route_.access.has_value()) {
      return absl::PermissionDeniedError("no rule lets anybody call " +
                                         route_.path);
    }
    // The caller checked it only when it connected.
    if (const absl::Status own =
            authorizer.credentials()->own.certificate.CheckDates(absl::Now());
        !own.ok()) {
      return absl::UnavailableError(own.message());
    }
    if (route_.access->anyone) return absl::OkStatus();
    const security::RequestCredentials presented =
        CredentialsOf(exchange_->context);
    if (!route_.access->viewers) {
      return AdmitByCertificate(presented, route_.access->roles);
    }
    ASSIGN_OR_RETURN(scope_, authorizer.AuthorizeViewer(presented));
    // A viewer who needed a link and had none was admitted as an operator.
    if (authorizer.signed_links() && presented.authorization.empty()) {
      return AdmitByCertificate(presented, security::kOperator);
    }
    return absl::OkStatus();
  }

  absl::Status AdmitByCertificate(const security::RequestCredentials& presented,
                                  security::Roles roles) {
    // Subscribing first leaves no moment at which a revocation could be missed.
    OnRevocation(*route_.authorizer, [this] { EndIfRevoked(); });
    auto caller = route_.authorizer->AuthorizeRoles(presented, roles);
    if (!caller.ok()) {
      LogWarning("refused a call", {{"method", route_.path},
                                    {"peer", exchange_->context.peer()},
                                    {"cause", caller.status().message()}});
      return caller.status();
    }
    caller_ = *std::move(caller);
    return absl::OkStatus();
  }

  void EndIfRevoked() {
    if (caller_ == nullptr) return;
    const absl::Status status =
        route_.authorizer->revocations()->Check(*caller_);
    if (status.ok()) return;
    // The status would have to wait for the queued messages to be read.
    queued_bytes() == 0 ? Finish(status) : Cancel();
    End(status);
  }

  // Keeps the exchange until `tag` has come back.
  void* Holding(void* tag) const {
    return AsTag([exchange = exchange_, tag](bool ok) { Complete(tag, ok); });
  }

  void StartRead(grpc::ByteBuffer& into, void* tag) override {
    exchange_->stream.Read(&into, Holding(tag));
  }
  void StartWrite(const grpc::ByteBuffer& message, void* tag) override {
    CompleteHereIfPossible(
        queue_, [&] { exchange_->stream.Write(message, Holding(tag)); });
  }
  void StartFinish(const absl::Status& status, void* tag) override {
    exchange_->stream.Finish(
        grpc::Status(static_cast<grpc::StatusCode>(status.code()),
                     std::string(status.message())),
        Holding(tag));
  }
  void StartLastWrite(const grpc::ByteBuffer& message, void* tag) override {
    exchange_->stream.WriteAndFinish(message, {}, grpc::Status::OK,
                                     Holding(tag));
  }
  void Cancel() override {
    if (exchange_ != nullptr) exchange_->context.TryCancel();
  }
  void OnReadsOver() override {
    if (one_message_) {
      return Finish(absl::InvalidArgumentError("the call has no request"));
    }
    const auto handlers = handlers_;
    if (handlers != nullptr && handlers->on_half_close) {
      handlers->on_half_close();
    }
  }

  const Route& route_;
  grpc::ServerCompletionQueue& queue_;
  security::AccessScope scope_;
  std::shared_ptr<const security::Certificate> caller_;
  std::shared_ptr<Exchange> exchange_ = std::make_shared<Exchange>();
};

}  // namespace

struct Server::State {
  void Accept(const Route& route) {
    absl::MutexLock lock(&mutex);
    if (stopping) return;
    std::make_shared<ServerCall>(route, *poller->queue())
        ->Await([this, &route] { Accept(route); });
  }

  // gRPC's own health service would bring two more pollers.
  void AddHealthChecks() {
    for (const bool watch : {false, true}) {
      Route& route = routes.emplace_back(Route{
          .path =
              absl::StrCat("/", kHealthService, watch ? "/Watch" : "/Check"),
          .unary = true,
          .authorizer = &authorizer,
          .access = Access{.anyone = true},
          .one_answer = !watch,
          .service = &services[kHealthService],
          .loop = routes.front().loop,
          .accept = watch ? WatchHealth : CheckHealth});
      route.index = route.service->Declare(route.path);
    }
  }

  absl::StatusOr<std::string> StartSimulated(const std::string& address) {
    Network::Methods methods;
    for (const Route& route : routes) {
      methods[route.path] = {route.loop, route.accept};
    }
    RETURN_IF_ERROR(simulated->network().Listen(address, std::move(methods)));
    return simulated_address = address;
  }

  Environment* const simulated = Environment::Current();
  // Set while it listens in a simulation.
  std::string simulated_address;
  const security::Authorizer& authorizer = security::ProcessAuthorizer();
  std::map<std::string, ByteService> services;
  std::list<Route> routes;
  std::shared_ptr<Poller> poller;
  std::shared_ptr<grpc::ServerCredentials> credentials;
  std::unique_ptr<grpc::Server> server;
  absl::Mutex mutex;
  bool stopping ABSL_GUARDED_BY(mutex) = false;
};

Server::Server() : state_(std::make_unique<State>()) {}

Server::~Server() { Stop(); }

void Server::Add(const google::protobuf::MethodDescriptor& method,
                 EventLoop& loop,
                 std::function<void(const std::shared_ptr<RawCall>&)> accept) {
  Route& route = state_->routes.emplace_back(
      Route{.path = PathOf(method),
            .unary = !method.client_streaming(),
            .authorizer = &state_->authorizer,
            .access = AccessTo(PathOf(method)),
            .one_answer = !method.server_streaming(),
            .service = &state_->services[method.service()->full_name()],
            .loop = &loop,
            .accept = std::move(accept)});
  route.index = route.service->Declare(route.path);
}

void Server::Refuse(const google::protobuf::ServiceDescriptor& service,
                    EventLoop& loop, const std::function<absl::Status()>& why) {
  for (int i = 0; i < service.method_count(); ++i) {
    Add(*service.method(i), loop,
        [why](const std::shared_ptr<RawCall>& call) { call->Finish(why()); });
  }
}

absl::StatusOr<std::string> Server::Start(const std::string& address) {
  if (state_->simulated != nullptr) return state_->StartSimulated(address);
  // gRPC reports a failure to listen only in its log, and at length.
  ASSIGN_OR_RETURN(const ListenAddress listen, ParseListenAddress(address));
  RETURN_IF_ERROR(CheckCanListen(listen));
  RETURN_IF_ERROR(state_->authorizer.CheckMayListen(listen));

  state_->AddHealthChecks();
  grpc::reflection::InitProtoReflectionServerBuilderPlugin();
  state_->poller = Poller::ForServer();
  grpc::ServerBuilder& builder = state_->poller->builder();
  if (state_->authorizer.secured()) RemoveReflection(builder);
  for (const auto& [name, value] : TransportSettings()) {
    builder.AddChannelArgument(name, value);
  }
  // Reflection alone uses the synchronous API, whose threads need a bound.
  builder.SetResourceQuota(grpc::ResourceQuota().SetMaxThreads(8));
  int port = 0;
  state_->credentials = ServerCredentialsOf(state_->authorizer);
  builder.AddListeningPort(address, state_->credentials, &port);
  for (auto& [name, service] : state_->services) {
    builder.RegisterService(&service);
  }
  state_->server = builder.BuildAndStart();
  if (state_->server == nullptr) {
    return absl::UnavailableError(absl::StrCat("cannot listen on ", address));
  }
  for (const Route& route : state_->routes) {
    for (int i = 0; i < kAcceptsPerMethod; ++i) state_->Accept(route);
  }
  return absl::StrCat(listen.host, ":", port);
}

void Server::Stop() {
  if (!state_->simulated_address.empty()) {
    state_->simulated->network().StopListening(
        std::exchange(state_->simulated_address, ""));
  }
  if (state_->poller == nullptr) return;
  {
    absl::MutexLock lock(&state_->mutex);
    if (std::exchange(state_->stopping, true)) return;
  }
  if (state_->server != nullptr) {
    state_->server->Shutdown(absl::ToChronoTime(absl::Now()));
  }
  for (const Route& route : state_->routes) route.loop->Run([] {});
  state_->poller->Flush();
  for (const Route& route : state_->routes) route.loop->Run([] {});
}

}  // namespace segue::rpc
