#include "network_node/http/http_server.h"

#include <optional>
#include <utility>

#include "common/status.h"
#include "network_node/http/catalog_routes.h"
#include "network_node/http/clip_routes.h"
#include "network_node/http/cluster_routes.h"
#include "network_node/http/cors.h"
#include "network_node/http/metrics.h"
#include "network_node/http/page_routes.h"
#include "network_node/http/router.h"
#include "network_node/http/stream_routes.h"

namespace segue {

using http::ExchangePtr;
using http::Route;

struct HttpServer::Site {
  Site(Core& core, http::Cors cors)
      : cors(std::move(cors)),
        metrics(core.stats),
        clips(core),
        streams(core),
        cluster(core),
        router(RouteTable(core)) {}

  std::vector<Route> RouteTable(Core& core) {
    std::vector<Route> table;
    for (const std::vector<Route>& group :
         {clips.Routes(), streams.Routes(), http::CatalogRoutes(core),
          cluster.Routes(), MonitoringRoutes(), http::PageRoutes()}) {
      table.insert(table.end(), group.begin(), group.end());
    }
    return table;
  }

  std::vector<Route> MonitoringRoutes() {
    return {{"GET", "/healthz",
             [](const ExchangePtr& exchange, const std::string&) {
               exchange->Respond({.headers = {{"Content-Type", "text/plain"}},
                                  .body = absl::Cord("ok\n")});
             }},
            {"GET", "/metrics",
             [this](const ExchangePtr& exchange, const std::string&) {
               exchange->Respond(metrics.Scrape(listener->counters()));
             }}};
  }

  void Handle(const ExchangePtr& exchange) {
    const http::Request& request = exchange->request();
    const std::optional<std::string> origin = request.Header("Origin");
    if (!origin.has_value() || cors.Allows(*origin, cluster.nodes()) ||
        *origin == "http://" + request.Header("Host").value_or("")) {
      return Dispatch(exchange);
    }
    // It may be the page of a node that has joined since we last looked.
    cluster.Refresh([this, exchange] {
      if (exchange->open()) Dispatch(exchange);
    });
  }

  void Dispatch(const ExchangePtr& exchange) {
    cors.Apply(*exchange, cluster.nodes());
    router.Dispatch(exchange);
  }

  const http::Cors cors;
  const http::Metrics metrics;
  http::ClipRoutes clips;
  http::StreamRoutes streams;
  http::ClusterRoutes cluster;
  const http::Router router;
  // Last, so that every exchange ends while the routes still stand.
  std::unique_ptr<http::Listener> listener;
};

absl::StatusOr<std::unique_ptr<HttpServer>> HttpServer::Start(
    Core& core, const Options& options) {
  ASSIGN_OR_RETURN(http::Cors cors, http::Cors::Allowing(options.cors_origins));
  auto site = std::make_unique<Site>(core, std::move(cors));
  ASSIGN_OR_RETURN(
      site->listener,
      http::Listener::Start(core.loop, options.listen, options.limits,
                            std::bind_front(&Site::Handle, site.get())));
  return std::unique_ptr<HttpServer>(new HttpServer(std::move(site)));
}

HttpServer::HttpServer(std::unique_ptr<Site> site) : site_(std::move(site)) {}

HttpServer::~HttpServer() = default;

std::string HttpServer::url() const {
  return "http://" + site_->listener->address();
}

}  // namespace segue
