// Carries many requests and their responses over one connection.
#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <string>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "common/http/exchange.h"
#include "common/runtime/event_loop.h"

namespace segue::http {

// Requests are dispatched in the order of their arrival. Responses take turns,
// a frame at a time, so that a long one does not hold up the others. Lives on
// its loop.
class Tunnel {
 public:
  struct Options {
    // Sent in the first frame.
    std::string id;
    std::function<void(const ExchangePtr&)> handler;
    // Called once, when the carrier and every exchange on it are over. It may
    // destroy the tunnel, which must last until then.
    std::function<void()> on_closed;
    // Requests beyond this many unanswered ones get 503.
    size_t max_requests = 256;
    // Well within a proxy's usual timeout of 60 s. It is also less than TCP's
    // keep-alive takes to give up, so that the tunnel outlasts an outage.
    absl::Duration keep_alive_every = absl::Seconds(10);
    // How long the client may send nothing, or have no request open.
    absl::Duration idle_time = absl::Seconds(60);
  };

  // Frames are written to `carrier`, which must have begun and be open.
  Tunnel(EventLoop& loop, ExchangePtr carrier, Options options);

  // Takes whole frames from the client. A malformed one closes the tunnel.
  absl::Status Receive(absl::string_view lines);

 private:
  class Channel;

  absl::Status ReceiveFrame(absl::string_view line);
  void Release(const std::shared_ptr<Channel>& channel);
  void SendSoon();
  void Send();
  void Tick();
  void OnCarrierOver();

  EventLoop& loop_;
  const ExchangePtr carrier_;
  const Options options_;
  std::map<uint32_t, std::shared_ptr<Channel>> channels_;
  // The channels that have frames to send, in the order of their turns.
  std::deque<std::shared_ptr<Channel>> ready_;
  bool send_posted_ = false;
  absl::Time heard_at_ = MonotonicNow();
  absl::Time used_at_ = MonotonicNow();
  Timer tick_;
  Lifetime lifetime_;
};

}  // namespace segue::http
