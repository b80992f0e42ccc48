// The client side of gRPC, on an EventLoop.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>
#include <utility>

#include "absl/status/statusor.h"
#include "absl/synchronization/notification.h"
#include "absl/time/time.h"
#include "common/rpc/stream.h"
#include "common/runtime/event_loop.h"

namespace segue::security {
struct Caller;
}

namespace segue::rpc {

// Connects when first used and again after a loss. Calls fail at once, as
// Unavailable and naming the address, while the peer cannot be reached.
//
// Under TLS, it sends a call only to a server whose certificate has the role
// that serves the call, and has not been revoked.
//
// The address may list several peers that stand in for each other, with commas.
// Calls go to one of them until a call ends as Unavailable or times out, and
// then to the next. The channel never repeats a call.
class Channel {
 public:
  // How to reach a server that is not Segue's, such as etcd. It is never shown
  // this process's credentials.
  struct ExternalServer {
    bool tls = false;
    // PEM. An empty `authority` trusts the system's.
    std::string authority;
    std::string certificate;
    std::string key;
  };
  // Its name in release 0.2.0, for programs that use the client library.
  using Outsider = ExternalServer;

  // Without a `caller`, it presents the credentials of
  // security::ProcessAuthorizer().
  Channel(EventLoop& loop, std::string address,
          const security::Caller* caller = nullptr);
  Channel(EventLoop& loop, std::string address, const ExternalServer& server);
  ~Channel();

  // The whole list of peers, as it was given.
  const std::string& address() const { return address_; }
  int peers() const;
  // On the loop. The peer that the next call goes to.
  const std::string& peer() const;
  // On the loop. Sends later calls to the next peer, as when this one is
  // silent.
  void TryAnother();
  // On the loop. Whether that peer is connected now, for the RPC with these
  // messages. If it is not, this begins to connect.
  template <typename Response, typename Request>
  bool CheckConnected() {
    return CheckConnected(Path<Request, Response>());
  }

  // On the loop. `done` runs there later, unless the handle is destroyed first.
  template <typename Response, typename Request>
  [[nodiscard]] CallHandle Call(
      const Request& request, absl::Duration timeout,
      std::function<void(absl::StatusOr<Response>)> done) {
    return CallHandle(StartUnary(
        Path<Request, Response>(), Encode(request), timeout,
        [done = std::move(done)](absl::StatusOr<absl::Cord> wire) {
          if (!wire.ok()) return done(wire.status());
          Response response;
          if (!Decode(*std::move(wire), response)) {
            return done(absl::InternalError("the reply is malformed"));
          }
          done(std::move(response));
        }));
  }

  // From any thread but the loop's.
  template <typename Response, typename Request>
  absl::StatusOr<Response> CallAndWait(const Request& request,
                                       absl::Duration timeout) {
    absl::StatusOr<Response> result;
    absl::Notification answered;
    loop_.Post([&] {
      Call<Response>(request, timeout, [&](absl::StatusOr<Response> response) {
        result = std::move(response);
        answered.Notify();
      }).Detach();
    });
    answered.WaitForNotification();
    return result;
  }

  // On the loop. `token` is a viewer's signed link or token.
  template <typename Request, typename Response>
  Stream<Response, Request> OpenStream(const std::string& token = "") {
    return Stream<Response, Request>(
        StartStream(Path<Request, Response>(), token));
  }

 private:
  struct Connection;

  template <typename Request, typename Response>
  static const std::string& Path() {
    static const std::string& path = *new std::string(
        PathOf(FindMethod(Request::descriptor(), Response::descriptor())));
    return path;
  }

  bool CheckConnected(const std::string& path);

  std::shared_ptr<RawCall> StartUnary(
      const std::string& path, const absl::Cord& request,
      absl::Duration timeout,
      std::function<void(absl::StatusOr<absl::Cord>)> done);
  std::shared_ptr<RawCall> StartStream(const std::string& path,
                                       const std::string& token);

  EventLoop& loop_;
  std::string address_;
  std::shared_ptr<Connection> connection_;
};

// A channel for each address, made when first asked for. Use it on the loop.
class Channels {
 public:
  // `caller`, as for a Channel, must outlive this.
  explicit Channels(EventLoop& loop, const security::Caller* caller = nullptr)
      : loop_(loop), caller_(caller) {}

  Channel& To(const std::string& address) {
    return channels_.try_emplace(address, loop_, address, caller_)
        .first->second;
  }

 private:
  EventLoop& loop_;
  const security::Caller* caller_;
  std::map<std::string, Channel> channels_;
};

}  // namespace segue::rpc
