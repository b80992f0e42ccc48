#include "common/rpc/server.h"

#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/health_check_service_interface.h>
#include <grpcpp/impl/rpc_service_method.h>
#include <grpcpp/server_builder.h>
#include <grpcpp/server_context.h>
#include <grpcpp/support/async_stream.h>

#include <list>
#include <map>
#include <thread>

#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "common/listen_address.h"
#include "common/rpc/transport.h"
#include "common/status.h"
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
  explicit ServerCall(const Route& route)
      : StreamingCall(route.loop->mailbox()), route_(route) {
    one_message_ = route.unary;
  }

  // Waits for a client. `next` runs on the queue's thread when one comes.
  void Await(grpc::ServerCompletionQueue& queue, std::function<void()> next) {
    void* on_done = Holding(Tag([this](bool) {
      exchange_ = nullptr;
      End(absl::CancelledError("the client has gone"));
    }));
    exchange_->context.AsyncNotifyWhenDone(on_done);
    void* on_call = Tag([this](bool ok) {
      if (!ok || exchange_ == nullptr) return;
      route_.accept(shared_from_this());
      OnStarted(true);
    });
    route_.service->RequestAsyncBidiStreaming(
        route_.index, &exchange_->context, &exchange_->stream, &queue, &queue,
        new Completion([on_done, on_call, next = std::move(next)](bool ok) {
          // gRPC never returns the first tag of a call that did not start.
          if (!ok) delete static_cast<Completion*>(on_done);
          (*std::unique_ptr<Completion>(static_cast<Completion*>(on_call)))(ok);
          if (ok) next();
        }));
  }

  void Abandon() override {
    handlers_ = nullptr;
    if (!finishing_) Cancel();
  }

 private:
  // Keeps the exchange until `tag` has come back.
  void* Holding(void* tag) const {
    auto& completion = *static_cast<Completion*>(tag);
    completion = [exchange = exchange_, then = std::move(completion)](bool ok) {
      then(ok);
    };
    return tag;
  }

  void StartRead(grpc::ByteBuffer& into, void* tag) override {
    exchange_->stream.Read(&into, Holding(tag));
  }
  void StartWrite(const grpc::ByteBuffer& message, void* tag) override {
    exchange_->stream.Write(message, Holding(tag));
  }
  void StartFinish(const absl::Status& status, void* tag) override {
    exchange_->stream.Finish(
        grpc::Status(static_cast<grpc::StatusCode>(status.code()),
                     std::string(status.message())),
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
  std::shared_ptr<Exchange> exchange_ = std::make_shared<Exchange>();
};

}  // namespace

struct Server::State {
  void Accept(const Route& route) {
    absl::MutexLock lock(&mutex);
    if (stopping) return;
    std::make_shared<ServerCall>(route)->Await(
        *queue, [this, &route] { Accept(route); });
  }

  std::map<std::string, ByteService> services;
  std::list<Route> routes;
  std::unique_ptr<grpc::ServerCompletionQueue> queue;
  std::unique_ptr<grpc::Server> server;
  std::thread pump;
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
            .service = &state_->services[method.service()->full_name()],
            .loop = &loop,
            .accept = std::move(accept)});
  route.index = route.service->Declare(route.path);
}

absl::StatusOr<std::string> Server::Start(const std::string& address) {
  // gRPC reports a failure to listen only in its log, and at length.
  ASSIGN_OR_RETURN(const ListenAddress listen, ParseListenAddress(address));
  RETURN_IF_ERROR(CheckCanListen(listen));

  grpc::EnableDefaultHealthCheckService(true);
  grpc::reflection::InitProtoReflectionServerBuilderPlugin();
  grpc::ServerBuilder builder;
  for (const auto& [name, value] : TransportSettings()) {
    builder.AddChannelArgument(name, value);
  }
  // Reflection alone uses the synchronous API, whose threads need a bound.
  builder.SetResourceQuota(grpc::ResourceQuota().SetMaxThreads(8));
  int port = 0;
  builder.AddListeningPort(address, grpc::InsecureServerCredentials(), &port);
  for (auto& [name, service] : state_->services) {
    builder.RegisterService(&service);
  }
  state_->queue = builder.AddCompletionQueue();
  state_->server = builder.BuildAndStart();
  state_->pump = std::thread([this] { Pump(*state_->queue); });
  if (state_->server == nullptr) {
    return absl::UnavailableError(absl::StrCat("cannot listen on ", address));
  }
  for (const Route& route : state_->routes) {
    for (int i = 0; i < kAcceptsPerMethod; ++i) state_->Accept(route);
  }
  return absl::StrCat(listen.host, ":", port);
}

void Server::Stop() {
  if (!state_->pump.joinable()) return;
  {
    absl::MutexLock lock(&state_->mutex);
    state_->stopping = true;
  }
  if (state_->server != nullptr) {
    state_->server->Shutdown(absl::ToChronoTime(absl::Now()));
  }
  for (const Route& route : state_->routes) route.loop->Run([] {});
  state_->queue->Shutdown();
  state_->pump.join();
  for (const Route& route : state_->routes) route.loop->Run([] {});
}

}  // namespace segue::rpc
