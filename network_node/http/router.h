// The table of routes, and the one door that every request passes through.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "network_node/http/exchange.h"

namespace segue::http {

struct Route {
  // A GET route also takes HEAD.
  std::string method;
  // A part in capitals stands for any one part: "/clips/NAME/video.mp4".
  std::string pattern;
  // `name` is what the first such part stood for.
  std::function<void(const ExchangePtr& exchange, const std::string& name)>
      handle;
};

class Router {
 public:
  explicit Router(std::vector<Route> routes);

  // Answers OPTIONS, an unknown path and a wrong method itself.
  void Dispatch(const ExchangePtr& exchange) const;

  const std::vector<Route>& routes() const { return routes_; }

 private:
  const std::vector<Route> routes_;
  // Each route's pattern, in parts.
  std::vector<std::vector<std::string>> patterns_;
};

}  // namespace segue::http
