#include "network_node/http/tunnel_routes.h"

#include <utility>

#include "absl/strings/match.h"
#include "common/http/web_socket.h"

namespace segue::http {

TunnelRoutes::TunnelRoutes(EventLoop& loop, const NodeAddress& address,
                           std::function<void(const ExchangePtr&)> dispatch,
                           std::function<bool(const Request&)> allows_origin)
    : loop_(loop),
      address_(address),
      dispatch_(std::move(dispatch)),
      allows_origin_(std::move(allows_origin)) {}

std::vector<Route> TunnelRoutes::Routes() {
  return {{"GET", "/v1/tunnel",
           [this](const ExchangePtr& exchange, const std::string&) {
             Open(exchange);
           },
           Access::kAnyone},
          {"POST", "/v1/tunnel/ID",
           [this](const ExchangePtr& exchange, const std::string& id) {
             const absl::Status status = Receive(id, exchange->request().body);
             status.ok() ? exchange->Respond({.status = 204})
                         : exchange->Fail(status);
           },
           Access::kAnyone}};
}

void TunnelRoutes::Open(const ExchangePtr& exchange) {
  const Request& request = exchange->request();
  // Browsers apply no CORS to a WebSocket.
  if (!allows_origin_(request)) {
    return exchange->Fail(absl::PermissionDeniedError(
        "pages of this site may not use this node; see --cors-origin"));
  }
  const std::string id = address_.NewId();
  const ExchangePtr carrier = request.Header("Sec-WebSocket-Key").has_value()
                                  ? OpenWebSocket(exchange, id)
                                  : OpenResponse(exchange);
  if (carrier == nullptr) return;
  tunnels_.try_emplace(
      id, loop_, carrier,
      Tunnel::Options{.id = id,
                      .handler = std::bind_front(&TunnelRoutes::Dispatch, this),
                      .on_closed = [this, id] { tunnels_.erase(id); }});
}

ExchangePtr TunnelRoutes::OpenWebSocket(const ExchangePtr& exchange,
                                        const std::string& id) {
  ExchangePtr carrier;
  if (!exchange->is_head() &&
      absl::EqualsIgnoreCase(exchange->request().Header("Upgrade").value_or(""),
                             "websocket")) {
    carrier =
        AcceptWebSocket(loop_, exchange, [this, id](absl::string_view frames) {
          // A failure closes the tunnel, which is all that the client is told.
          Receive(id, frames).IgnoreError();
        });
  }
  if (carrier == nullptr) {
    exchange->Fail(absl::InvalidArgumentError(
        "a WebSocket needs a GET with the header Upgrade: websocket, which a "
        "proxy may have dropped"));
  }
  return carrier;
}

ExchangePtr TunnelRoutes::OpenResponse(const ExchangePtr& exchange) {
  exchange->Begin({.headers = {{"Content-Type", "application/octet-stream"},
                               {"Cache-Control", "no-store, no-transform"},
                               // Asks a proxy in front not to hold it back.
                               {"X-Accel-Buffering", "no"}}},
                  std::nullopt);
  return exchange->open() ? exchange : nullptr;
}

absl::Status TunnelRoutes::Receive(const std::string& id,
                                   absl::string_view frames) {
  const auto found = tunnels_.find(id);
  if (found == tunnels_.end()) {
    return absl::NotFoundError(
        "there is no such tunnel, or it has closed; open one with GET "
        "/v1/tunnel");
  }
  return found->second.Receive(frames);
}

void TunnelRoutes::Dispatch(const ExchangePtr& exchange) const {
  const std::vector<std::string>& path = exchange->request().target.path;
  if (path.size() < 2 || path[0] != "v1" || path[1] == "tunnel") {
    return exchange->Fail(absl::NotFoundError(
        "a tunnel carries only the other routes under /v1/"));
  }
  dispatch_(exchange);
}

}  // namespace segue::http
