// The routes under /v1/tunnel, which carry a page's requests on one connection.
#pragma once

#include <functional>
#include <map>
#include <string>
#include <vector>

#include "common/http/router.h"
#include "common/http/tunnel.h"
#include "network_node/http/node_address.h"

namespace segue::http {

// Anyone may open a tunnel, since each request in it is authorized by itself.
class TunnelRoutes {
 public:
  // `dispatch` takes the requests that come through a tunnel. `allows_origin`
  // says whether the page that made a request may use this node.
  TunnelRoutes(EventLoop& loop, const NodeAddress& address,
               std::function<void(const ExchangePtr&)> dispatch,
               std::function<bool(const Request&)> allows_origin);

  // The routes' exchanges must be over before this is destroyed.
  std::vector<Route> Routes();

 private:
  void Open(const ExchangePtr& exchange);
  // These answer the exchange, and return the carrier if there is one.
  ExchangePtr OpenWebSocket(const ExchangePtr& exchange, const std::string& id);
  static ExchangePtr OpenResponse(const ExchangePtr& exchange);
  absl::Status Receive(const std::string& id, absl::string_view frames);
  void Dispatch(const ExchangePtr& exchange) const;

  EventLoop& loop_;
  const NodeAddress& address_;
  const std::function<void(const ExchangePtr&)> dispatch_;
  const std::function<bool(const Request&)> allows_origin_;
  std::map<std::string, Tunnel> tunnels_;
};

}  // namespace segue::http
