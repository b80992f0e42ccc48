// Lists a network node's routes, so that a test cannot miss a new one.
#pragma once

#include <string>
#include <vector>

#include "network_node/http/http_server.h"

namespace segue::security {

// Their handlers are left out.
inline std::vector<http::Route> NetworkRoutes(const std::string& coordinator) {
  std::vector<http::Route> routes;
  EventLoop loop;
  loop.Run([&] {
    NodeContext context(loop, {.coordinator = coordinator});
    const auto server = HttpServer::Start(context, {.listen = "127.0.0.1:0"});
    for (const http::Route& route : server.value()->routes()) {
      routes.push_back({route.method, route.pattern, nullptr, route.access});
    }
  });
  return routes;
}

}  // namespace segue::security
