// Carries HTTP requests to the network node that owns their stream or tunnel,
// so that a load balancer needs no sticky routing, or to an ingest process.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>

#include "common/http/exchange.h"
#include "common/rpc/channel.h"
#include "common/rpc/server.h"

namespace segue::http {

// What differs between the kinds of process that requests are relayed to.
struct RelayTarget {
  // These three make the error for a process that cannot be reached.
  std::string name = "the network node that has this id";
  std::string advice = "open another stream";
  int failure_status = 502;
  // If set, it replaces the request's X-Forwarded-Prefix.
  std::optional<std::string> prefix;
};

// Lives on its loop, and must outlast the exchanges that it forwards.
class Relay {
 public:
  explicit Relay(EventLoop& loop) : channels_(loop) {}

  // Answers the exchange with the response of the process at this gRPC address.
  // A streamed body is read only as that process asks for it.
  void Forward(const ExchangePtr& exchange, const std::string& address,
               const RelayTarget& target = {});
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
