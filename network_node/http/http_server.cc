#include "network_node/http/http_server.h"

#include <optional>
#include <utility>

#include "absl/strings/match.h"
#include "common/http/relay.h"
#include "common/http/router.h"
#include "common/runtime/status.h"
#include "network_node/http/catalog_routes.h"
#include "network_node/http/clip_routes.h"
#include "network_node/http/cluster_routes.h"
#include "network_node/http/cors.h"
#include "network_node/http/metrics.h"
#include "network_node/http/openapi/route.h"
#include "network_node/http/page_routes.h"
#include "network_node/http/story_stats_routes.h"
#include "network_node/http/stream_routes.h"
#include "network_node/http/tunnel_routes.h"
#include "network_node/http/upload_routes.h"
#include "network_node/session/story_links.h"

namespace segue {
namespace {

using http::ExchangePtr;
using http::Route;

struct Services final : HttpServer {
  Services(NodeContext& context, const Options& options, http::Cors cors)
      : name(options.name),
        address(options.name, options.public_url),
        cors(std::move(cors)),
        story_links(context.loop, context.coordinator),
        clips(context),
        streams(context, story_links, address),
        cluster(context),
        relay(context.loop),
        uploads(cluster, relay, address),
        tunnels(context.loop, address,
                std::bind_front(&http::Router::Dispatch, &router),
                std::bind_front(&Services::AllowsOrigin, this)),
        router(RouteTable(context)) {}

  std::string url() const override { return listener->url(); }
  const std::vector<Route>& routes() const override { return router.routes(); }
  bool relaying() const override { return relay.forwarding() > 0; }

  std::vector<Route> RouteTable(NodeContext& context) {
    std::vector<Route> table;
    for (const std::vector<Route>& group :
         {clips.Routes(), streams.Routes(), tunnels.Routes(),
          http::CatalogRoutes(context),
          http::StoryStatsRoutes(context, story_links), cluster.Routes(),
          MonitoringRoutes(context), http::PageRoutes()}) {
      table.insert(table.end(), group.begin(), group.end());
    }
    table.push_back(http::OpenApiRoute(address));
    for (Route& route : table) {
      if (route.access == http::Access::kViewer) LookUpStoriesFor(route);
      if (absl::StrContains(route.pattern, "/ID")) RelayOtherNodesIds(route);
    }
    // The ids in these belong to an ingest process, not to a network node.
    for (Route& route : uploads.Routes()) table.push_back(std::move(route));
    return table;
  }

  // Makes the route pass a request on to the node that gave out its id.
  void RelayOtherNodesIds(Route& route) {
    route.handle = [this, handle = std::move(route.handle)](
                       const ExchangePtr& exchange, const std::string& id) {
      const std::optional<std::string> owner = address.OtherOwner(id);
      if (!owner.has_value() || http::WasRelayed(exchange->request())) {
        return handle(exchange, id);
      }
      cluster.FindNode(*owner, [=, this](const std::optional<std::string>& at) {
        if (!exchange->open()) return;
        at.has_value() ? relay.Forward(exchange, *at) : handle(exchange, id);
      });
    };
  }

  // Makes the route wait until its request's scope knows the clips of each
  // story link.
  void LookUpStoriesFor(Route& route) {
    route.handle = [this, handle = std::move(route.handle)](
                       const ExchangePtr& exchange, const std::string& name) {
      if (!StoryLinks::NeedsFilling(exchange->scope())) {
        return handle(exchange, name);
      }
      story_links.Fill(exchange->scope(),
                       [=](absl::StatusOr<security::AccessScope> scope) {
                         if (!scope.ok()) return exchange->Fail(scope.status());
                         exchange->scope() = *std::move(scope);
                         if (exchange->open()) handle(exchange, name);
                       });
    };
  }

  std::vector<Route> MonitoringRoutes(const NodeContext& context) {
    return {{"GET", "/healthz",
             [&context](const ExchangePtr& exchange, const std::string&) {
               if (context.shutdown.begun()) {
                 return exchange->Fail(GracefulShutdown::Reason());
               }
               exchange->Respond({.headers = {{"Content-Type", "text/plain"}},
                                  .body = absl::Cord("ok\n")});
             },
             http::Access::kAnyone},
            {"GET", "/metrics",
             [this, &context](const ExchangePtr& exchange, const std::string&) {
               exchange->Respond(
                   http::ScrapeMetrics(name, context, listener->counters()));
             },
             http::Access::kMonitor}};
  }

  bool AllowsOrigin(const http::Request& request) const {
    return cors.Allows(request, cluster.nodes());
  }

  void Handle(const ExchangePtr& exchange) {
    const http::Request& request = exchange->request();
    // Behind a proxy that hides the host, every POST seems to come from another
    // site. One to a tunnel has shown its right by its id, and must not wait.
    const std::vector<std::string>& path = request.target.path;
    const bool to_tunnel = path.size() == 3 && path[1] == "tunnel";
    if (AllowsOrigin(request) || (to_tunnel && !cluster.nodes().empty())) {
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

  const std::string name;
  const http::NodeAddress address;
  const http::Cors cors;
  StoryLinks story_links;
  http::ClipRoutes clips;
  http::StreamRoutes streams;
  http::ClusterRoutes cluster;
  http::Relay relay;
  http::UploadRoutes uploads;
  http::TunnelRoutes tunnels;
  const http::Router router;
  Lifetime lifetime;
  // Declared last, so that every exchange ends while the routes still exist.
  std::unique_ptr<http::Listener> listener;
};

}  // namespace

absl::StatusOr<std::unique_ptr<HttpServer>> HttpServer::Start(
    NodeContext& context, const Options& options) {
  ASSIGN_OR_RETURN(http::Cors cors, http::Cors::Allowing(options.cors_origins));
  auto services = std::make_unique<Services>(context, options, std::move(cors));
  ASSIGN_OR_RETURN(services->listener,
                   http::Listener::Start(
                       context.loop, options.listen, options.limits,
                       std::bind_front(&Services::Handle, services.get())));
  if (options.rpc_server != nullptr) {
    http::ServeRelayed(context.loop, *options.rpc_server,
                       services->lifetime.Guard(std::bind_front(
                           &http::Router::Dispatch, &services->router)));
  }
  return services;
}

}  // namespace segue
