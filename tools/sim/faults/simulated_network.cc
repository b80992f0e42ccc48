#include "tools/sim/faults/simulated_network.h"

#include "common/runtime/status.h"

namespace segue::faults {

constexpr absl::Duration kLatency = absl::Microseconds(200);

// The client's or the server's end of one call.
struct SimulatedNetwork::CallEnd final : rpc::RawCall,
                                         std::enable_shared_from_this<CallEnd> {
  CallEnd(World& world, const Interceptor& interceptor, bool is_server)
      : world(world), interceptor(interceptor), is_server(is_server) {}

  void Listen(Handlers given) override {
    handlers = std::make_shared<Handlers>(std::move(given));
  }
  void Write(absl::Cord message) override {
    Send([message = std::move(message)](CallEnd& to, Handlers& on) mutable {
      if (to.interceptor) to.interceptor(to.is_server, message);
      SEGUE_CHECK(on.on_message(std::move(message)));
    });
  }
  void Finish(absl::Status status) override {
    if (is_server) return HangUp(status);
    Send([](CallEnd&, Handlers& on) {
      if (on.on_half_close) on.on_half_close();
    });
  }
  void Abandon() override {
    if (peer != nullptr) HangUp(absl::CancelledError("the caller has gone"));
    handlers = nullptr;
  }
  int64_t queued_bytes() const override { return 0; }

  void HangUp(const absl::Status& status) {
    Send([status](CallEnd& to, Handlers& on) {
      to.peer = nullptr;
      to.End(on, status);
    });
    peer = nullptr;
  }
  void End(Handlers& on, const absl::Status& status) {
    Abandon();
    if (tell_channel) tell_channel(status);
    on.on_end(status);
  }

  // Runs `event` on this end's loop, unless the call is over by then.
  template <typename Event>
  void Deliver(Event event) {
    if (!mailbox) return;
    mailbox([self = shared_from_this(), event = std::move(event)]() mutable {
      if (const auto held = self->handlers) event(*self, *held);
    });
  }
  template <typename Event>
  void Send(Event event) {
    if (peer == nullptr) return;
    world.After(kLatency, [to = peer, event = std::move(event)]() mutable {
      to->Deliver(std::move(event));
    });
  }
  void Fail(const absl::Status& status) {
    Deliver([status](CallEnd& self, Handlers& on) { self.End(on, status); });
  }

  World& world;
  const Interceptor& interceptor;
  const bool is_server;
  // Unset on a server's end until the call has arrived.
  EventLoop::Mailbox mailbox;
  // Null once this end may send no more.
  std::shared_ptr<CallEnd> peer;
  std::shared_ptr<Handlers> handlers;
  std::function<void(const absl::Status&)> tell_channel;
};

absl::Status SimulatedNetwork::Listen(const std::string& address,
                                      Methods methods) {
  return listeners_.emplace(address, Listener{std::move(methods), {}}).second
             ? absl::OkStatus()
             : absl::AlreadyExistsError(address + " is in use");
}

void SimulatedNetwork::StopListening(const std::string& address) {
  const auto listener = listeners_.extract(address);
  for (const std::weak_ptr<CallEnd>& weak : listener.mapped().calls) {
    if (const auto call = weak.lock()) {
      call->HangUp(absl::UnavailableError(address + " has hung up"));
      call->Abandon();
    }
  }
}

std::shared_ptr<rpc::RawCall> SimulatedNetwork::Connect(
    EventLoop& loop, const std::string& address, const std::string& path,
    absl::Duration timeout, std::function<void(const absl::Status&)> on_end) {
  const Interceptor& interceptor = interceptors_[path];
  auto client = std::make_shared<CallEnd>(world_, interceptor, false);
  client->mailbox = loop.mailbox();
  client->tell_channel = std::move(on_end);
  client->peer = std::make_shared<CallEnd>(world_, interceptor, true);
  world_.After(kLatency, [this, address, path, client, server = client->peer] {
    const auto found = listeners_.find(address);
    if (found == listeners_.end()) {
      return client->Fail(
          absl::UnavailableError("nothing is listening at " + address));
    }
    if (!found->second.methods.contains(path)) {
      return client->Fail(absl::UnimplementedError(path + " is not served"));
    }
    std::erase_if(found->second.calls,
                  [](const auto& call) { return call.expired(); });
    found->second.calls.push_back(server);
    const Method& method = found->second.methods.at(path);
    server->peer = client;
    server->mailbox = method.loop->mailbox();
    server->mailbox([&method, server] {
      if (server->peer != nullptr) method.accept(server);
    });
  });
  world_.After(timeout, [address, weak = std::weak_ptr(client)] {
    if (const auto call = weak.lock()) {
      call->Fail(
          absl::DeadlineExceededError(address + " did not answer in time"));
    }
  });
  return client;
}

}  // namespace segue::faults
