// Finds each request's route, authorizes the request and calls the handler.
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
  // Needs an operator's token.
  kOperator,
  // Needs an operator's or a monitor's token.
  kMonitor,
  // For listings. Open to anyone, but as kOperator if links must be signed.
  kCatalog,
  // Open to anyone, but if links must be signed it needs one, or an operator's
  // token. The handler must check each clip against Exchange::scope().
  kViewer,
  // Needs an upload token, which only the ingest process can verify. Unlike the
  // others, it also holds on an unsecured server.
  kUpload,
  // Needs what claims to be an upload token. The handler must do nothing but
  // relay the request to a route that has kUpload.
  kRelayedUpload,
  kAnyone,
};

struct Route {
  // A GET route also takes HEAD.
  std::string method;
  // A part in capitals matches any one part: "/clips/NAME/video.mp4". NAME
  // also matches several, since a proxy may decode a name's %2F. Any other may
  // demand an extension: "TRACK.vtt".
  std::string pattern;
  // `name` is the text that the first part in capitals matched.
  std::function<void(const ExchangePtr& exchange, const std::string& name)>
      handle;
  Access access = Access::kOperator;
};

class Router {
 public:
  // A null `authorizer` means ProcessAuthorizer(). If that is secured, its
  // credentials hold the keys of upload tokens, and otherwise `upload_keys` do.
  explicit Router(std::vector<Route> routes,
                  const security::Authorizer* authorizer = nullptr,
                  std::vector<std::string> upload_keys = {});

  // Answers an unknown path, a wrong method and a refusal itself, and OPTIONS
  // unless a route takes that.
  void Dispatch(const ExchangePtr& exchange) const;

  const std::vector<Route>& routes() const { return routes_; }

 private:
  absl::Status Authorize(Exchange& exchange, Access access) const;

  const security::Authorizer& authorizer_;
  const security::SigningKeys unsecured_keys_;
  const std::vector<Route> routes_;
  // Each route's pattern, in parts.
  std::vector<std::vector<std::string>> patterns_;
};

}  // namespace segue::http
