// Carries HTTP requests to the network node that owns their stream or tunnel,
// so that a load balancer needs no sticky routing.
#pragma once

#include <cstdint>
#include <functional>
#include <string>

#include "common/http/exchange.h"
#include "common/rpc/channel.h"
#include "common/rpc/server.h"

namespace segue::http {

// Lives on its loop, and must outlast the exchanges that it forwards.
class Relay {
 public:
  explicit Relay(EventLoop& loop) : channels_(loop) {}

  // Answers the exchange with the response of the node at this gRPC address,
  // or with 502 if that cannot be reached.
  void Forward(const ExchangePtr& exchange, const std::string& address);
  // The number of exchanges that are being forwarded.
  int64_t forwarding() const { return forwarding_; }

 private:
  rpc::Channels channels_;
  int64_t forwarding_ = 0;
};

// Gives `handler` the requests that other nodes forward, until `server` stops.
// Call it before the server starts.
void ServeRelayed(EventLoop& loop, rpc::Server& server,
                  std::function<void(const ExchangePtr&)> handler);

// Whether the request came from ServeRelayed(), or claims to.
bool WasRelayed(const Request& request);

}  // namespace segue::http
