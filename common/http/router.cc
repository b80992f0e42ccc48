#include "common/http/router.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "common/runtime/status.h"
#include "common/security/authorizer.h"
#include "common/security/upload_token.h"

namespace segue::http {
namespace {

bool MatchesWildcard(absl::string_view wildcard, absl::string_view part) {
  const absl::string_view extension =
      wildcard.substr(std::min(wildcard.find('.'), wildcard.size()));
  return part.size() > extension.size() && absl::EndsWith(part, extension);
}

// If the path matches, returns the text under the pattern's first wildcard.
std::optional<std::string> Match(const std::vector<std::string>& pattern,
                                 const std::vector<std::string>& path) {
  if (const auto wildcard = std::ranges::find(pattern, "NAME");
      wildcard != pattern.end() && path.size() > pattern.size()) {
    const auto first = path.begin() + (wildcard - pattern.begin());
    const auto last = path.end() - (pattern.end() - wildcard - 1);
    std::vector<std::string> joined(path.begin(), first);
    joined.push_back(absl::StrJoin(first, last, "/"));
    joined.insert(joined.end(), last, path.end());
    return Match(pattern, joined);
  }
  if (pattern.size() != path.size()) return std::nullopt;
  std::string name;
  for (size_t i = 0; i < path.size(); ++i) {
    if (pattern[i].empty() || !absl::ascii_isupper(pattern[i][0])) {
      if (pattern[i] != path[i]) return std::nullopt;
    } else if (!MatchesWildcard(pattern[i], path[i])) {
      return std::nullopt;
    } else if (name.empty()) {
      name = path[i];
    }
  }
  return name;
}

}  // namespace

Router::Router(std::vector<Route> routes,
               const security::Authorizer* authorizer,
               std::vector<std::string> upload_keys)
    : authorizer_(authorizer == nullptr ? security::ProcessAuthorizer()
                                        : *authorizer),
      unsecured_keys_{.uploads = std::move(upload_keys)},
      routes_(std::move(routes)) {
  for (const Route& route : routes_) {
    patterns_.push_back(absl::StrSplit(route.pattern.substr(1), '/'));
  }
}

void Router::Dispatch(const ExchangePtr& exchange) const {
  const Request& request = exchange->request();
  const std::string method = exchange->is_head() ? "GET" : request.method;
  std::string allowed;
  for (size_t i = 0; i < routes_.size(); ++i) {
    const Route& route = routes_[i];
    const std::optional<std::string> name =
        Match(patterns_[i], request.target.path);
    if (!name.has_value()) continue;
    if (route.method == method || route.method == request.method) {
      const absl::Status authorized = Authorize(*exchange, route.access);
      return authorized.ok() ? route.handle(exchange, *name)
                             : exchange->Fail(authorized);
    }
    if (route.method == "OPTIONS") continue;
    absl::StrAppend(&allowed, route.method,
                    route.method == "GET" ? ", HEAD, " : ", ");
  }
  if (allowed.empty()) {
    return exchange->Respond(ErrorResponse(404, "there is no such route"));
  }
  allowed += "OPTIONS";
  exchange->AddHeader("Allow", allowed);
  exchange->Respond(method == "OPTIONS"
                        ? Response{.status = 204}
                        : ErrorResponse(405, "this route takes " + allowed));
}

absl::Status Router::Authorize(Exchange& exchange, Access access) const {
  using Kind = security::SignedToken::Kind;
  if (access == Access::kAnyone) return absl::OkStatus();
  const bool for_viewers =
      access == Access::kViewer || access == Access::kCatalog;
  if (for_viewers && !authorizer_.signed_links()) {
    exchange.scope() = security::AccessScope::Everything();
    return absl::OkStatus();
  }
  const std::string authorization =
      exchange.request().Header("Authorization").value_or("");
  if (access == Access::kUpload || access == Access::kRelayedUpload) {
    const auto credentials = authorizer_.credentials();
    const security::SigningKeys& keys =
        credentials == nullptr ? unsecured_keys_ : credentials->keys;
    return access == Access::kUpload
               ? security::VerifyUploadToken(authorization, keys)
               : security::ScreenUploadToken(authorization, keys);
  }
  security::RequestCredentials presented{.authorization = authorization};
  if (access != Access::kViewer) {
    return authorizer_.AuthorizeToken(presented, access == Access::kMonitor
                                                     ? Kind::kMonitor
                                                     : Kind::kOperator);
  }
  for (const auto& [name, value] : exchange.request().target.query) {
    if (name == kLinkParameter) presented.links.push_back(value);
  }
  // Any other scheme is meant for a proxy in front, which has passed it on.
  if (!presented.links.empty() &&
      !absl::StartsWithIgnoreCase(authorization, "Bearer")) {
    presented.authorization = {};
  }
  ASSIGN_OR_RETURN(exchange.scope(), authorizer_.AuthorizeViewer(presented));
  return absl::OkStatus();
}

}  // namespace segue::http
