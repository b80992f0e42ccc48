// The table of routes, and the one door that every request passes through.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "common/http/exchange.h"

namespace segue::security {
class Authorizer;
}

namespace segue::http {

// The query parameter that holds a signed link. It may be repeated.
inline constexpr char kLinkParameter[] = "link";

// Who may use a route of a secured server.
enum class Access {
  // With an operator's token.
  kOperator,
  // With that or a monitor's.
  kMonitor,
  // Anyone, unless links must be signed; then as kOperator.
  kCatalog,
  // Anyone, unless links must be signed; then with a good link or an operator's
  // token. The route checks what it is asked for against the exchange's permit.
  kViewer,
  kAnyone,
};

struct Route {
  // A GET route also takes HEAD.
  std::string method;
  // A part in capitals stands for any one part: "/clips/NAME/video.mp4".
  std::string pattern;
  // `name` is what the first such part stood for.
  std::function<void(const ExchangePtr& exchange, const std::string& name)>
      handle;
  Access access = Access::kOperator;
};

class Router {
 public:
  // By default, with the process's guard.
  explicit Router(std::vector<Route> routes,
                  const security::Authorizer* authorizer = nullptr);

  // Answers OPTIONS, an unknown path, a wrong method and a refusal itself.
  void Dispatch(const ExchangePtr& exchange) const;

  const std::vector<Route>& routes() const { return routes_; }

 private:
  absl::Status Authorize(Exchange& exchange, Access access) const;

  const security::Authorizer& authorizer_;
  const std::vector<Route> routes_;
  // Each route's pattern, in parts.
  std::vector<std::vector<std::string>> patterns_;
};

}  // namespace segue::http
