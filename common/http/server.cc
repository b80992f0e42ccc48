#include "common/http/server.h"

#include <functional>

#include "common/runtime/status.h"

namespace segue::http {

absl::StatusOr<std::unique_ptr<Server>> Server::Start(
    EventLoop& loop, const std::string& address, std::vector<Route> routes) {
  std::unique_ptr<Server> server(new Server(std::move(routes)));
  ASSIGN_OR_RETURN(
      server->listener_,
      Listener::Start(loop, address, {.connections = 256},
                      std::bind_front(&Router::Dispatch, &server->router_)));
  return server;
}

}  // namespace segue::http
