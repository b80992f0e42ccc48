// A few routes on a port of their own, behind the process's guard: under TLS,
// and with each route's access checked, if the process has credentials.
//
//   ASSIGN_OR_RETURN(server, http::Server::Start(loop, "127.0.0.1:9100", {
//       {"GET", "/healthz", SayOk, http::Access::kAnyone},
//       {"GET", "/metrics", Scrape, http::Access::kMonitor}}));
#pragma once

#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "common/http/listener.h"
#include "common/http/router.h"

namespace segue::http {

// Made, used and destroyed on its loop.
class Server {
 public:
  static absl::StatusOr<std::unique_ptr<Server>> Start(
      EventLoop& loop, const std::string& address, std::vector<Route> routes);

  const Listener& listener() const { return *listener_; }
  // "https://127.0.0.1:9100", with the real port.
  std::string url() const { return listener_->url(); }

 private:
  explicit Server(std::vector<Route> routes) : router_(std::move(routes)) {}

  const Router router_;
  std::unique_ptr<Listener> listener_;
};

}  // namespace segue::http
