// The server side of gRPC, on EventLoops, with health checks and reflection.
// security::ProcessAuthorizer() checks each call against the rules of access.h
// before its handler runs. A secured server has no reflection.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <utility>

#include "absl/status/statusor.h"
#include "common/rpc/stream.h"
#include "common/runtime/event_loop.h"

namespace segue::rpc {

// Answers one unary call. Copies refer to the same call.
template <typename Response>
class Responder {
 public:
  Responder(EventLoop::Mailbox mailbox, std::shared_ptr<RawCall> call,
            std::shared_ptr<std::function<void()>> on_cancel)
      : mailbox_(std::move(mailbox)),
        call_(std::move(call)),
        on_cancel_(std::move(on_cancel)) {}

  // From any thread. Answers after the first are ignored.
  void operator()(const absl::StatusOr<Response>& response) const {
    mailbox_([call = call_, status = response.status(),
              wire = response.ok() ? Encode(*response) : absl::Cord()] {
      if (status.ok()) call->Write(wire);
      call->Finish(status);
      call->Abandon();
    });
  }

  // Runs on the loop if the caller gives up first. Set it in the handler.
  void OnCancel(std::function<void()> callback) const {
    *on_cancel_ = std::move(callback);
  }

  const security::AccessScope* scope() const { return call_->scope(); }
  const security::Certificate* caller() const { return call_->caller(); }

 private:
  EventLoop::Mailbox mailbox_;
  std::shared_ptr<RawCall> call_;
  std::shared_ptr<std::function<void()>> on_cancel_;
};

// Give it its handlers, then Start() it. Each handler runs on the loop that it
// was given. Stop or destroy the server from another thread, while those loops
// still run.
class Server {
 public:
  Server();
  ~Server();

  // A unary RPC that is answered later.
  template <typename Request, typename Response>
  void HandleAsync(EventLoop& loop,
                   std::function<void(Request, Responder<Response>)> handler) {
    Add(FindMethod(Request::descriptor(), Response::descriptor()), loop,
        [&loop,
         handler = std::move(handler)](const std::shared_ptr<RawCall>& call) {
          auto on_cancel = std::make_shared<std::function<void()>>();
          const Responder<Response> respond(loop.mailbox(), call, on_cancel);
          call->Listen({.on_message =
                            [&handler, respond](absl::Cord wire) {
                              Request request;
                              if (!Decode(std::move(wire), request))
                                return false;
                              handler(std::move(request), respond);
                              return true;
                            },
                        .on_end =
                            [on_cancel](const absl::Status&) {
                              if (*on_cancel) (*on_cancel)();
                            }});
        });
  }

  // A unary RPC that is answered at once.
  template <typename Request, typename Response>
  void Handle(EventLoop& loop,
              std::function<absl::StatusOr<Response>(const Request&)> handler) {
    HandleAsync<Request, Response>(
        loop, [handler = std::move(handler)](
                  const Request& request, const Responder<Response>& respond) {
          respond(handler(request));
        });
  }

  template <typename Request, typename Response>
  void HandleStream(EventLoop& loop,
                    std::function<void(Stream<Request, Response>)> handler) {
    Add(FindMethod(Request::descriptor(), Response::descriptor()), loop,
        [handler = std::move(handler)](const std::shared_ptr<RawCall>& call) {
          handler(Stream<Request, Response>(call));
        });
  }

  // Ends every call to the service with what `why` returns.
  void Refuse(const google::protobuf::ServiceDescriptor& service,
              EventLoop& loop, const std::function<absl::Status()>& why);

  // Listens on HOST:PORT, and returns that with the real port in place of 0.
  absl::StatusOr<std::string> Start(const std::string& address);
  // Cancels the calls in progress. No handler starts after it returns.
  void Stop();

 private:
  struct State;

  void Add(const google::protobuf::MethodDescriptor& method, EventLoop& loop,
           std::function<void(const std::shared_ptr<RawCall>&)> accept);

  std::unique_ptr<State> state_;
};

}  // namespace segue::rpc
