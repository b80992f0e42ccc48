#include "network_node/network_node.h"

#include <optional>

#include "common/heartbeat.h"
#include "common/rpc/server.h"
#include "common/status.h"
#include "common/wire.h"
#include "network_node/core.h"
#include "network_node/http/http_server.h"
#include "network_node/viewer_service.h"

namespace segue {
namespace {

v1::ViewerReport Report(const NodeStats& stats) {
  v1::ViewerReport report;
  report.set_streams(stats.streams);
  report.set_stalls(stats.stalls);
  report.set_refusals(stats.refusals);
  report.set_jumps(stats.jumps);
  report.set_cache_hits(stats.cache_hits);
  report.set_cache_misses(stats.cache_misses);
  report.set_urgent_p50_us(ToMicros(stats.JumpPercentile(0.5)));
  report.set_urgent_p99_us(ToMicros(stats.JumpPercentile(0.99)));
  return report;
}

}  // namespace

struct NetworkNode::Parts {
  EventLoop loop;
  rpc::Server server;
  std::string address;
  std::string http_url;
  // These live on the loop.
  std::optional<Core> core;
  std::optional<ViewerService> viewers;
  std::unique_ptr<HttpServer> http;
  std::optional<Heartbeat> heartbeat;
};

NetworkNode::NetworkNode() : parts_(std::make_unique<Parts>()) {}

absl::StatusOr<std::unique_ptr<NetworkNode>> NetworkNode::Start(
    const Options& options) {
  std::unique_ptr<NetworkNode> node(new NetworkNode);
  Parts& parts = *node->parts_;
  parts.loop.Run([&] {
    parts.core.emplace(parts.loop,
                       Core::Options{.coordinator = options.coordinator,
                                     .cache_bytes = options.cache_bytes,
                                     .max_viewers = options.max_viewers});
    parts.viewers.emplace(*parts.core, parts.server);
  });
  ASSIGN_OR_RETURN(parts.address, parts.server.Start(options.listen));
  absl::StatusOr<std::unique_ptr<HttpServer>> http;
  parts.loop.Run([&] {
    http = HttpServer::Start(
        *parts.core,
        {.listen = options.http, .cors_origins = options.cors_origins});
  });
  ASSIGN_OR_RETURN(parts.http, std::move(http));
  parts.http_url = parts.http->url();
  parts.loop.Run([&] {
    parts.heartbeat.emplace(
        parts.loop, parts.core->coordinator,
        [&parts, name = options.name](v1::HeartbeatRequest& beat) {
          beat.set_name(name);
          beat.set_role(v1::HeartbeatRequest::ROLE_NETWORK);
          beat.set_address(parts.address);
          beat.set_http(parts.http_url);
          *beat.mutable_viewers() = Report(parts.core->stats);
          // It is not up until it can admit viewers.
          return parts.core->link.connected();
        },
        [](const auto&) {});
  });
  return node;
}

NetworkNode::~NetworkNode() {
  parts_->server.Stop();
  parts_->loop.Run([this] {
    parts_->heartbeat.reset();
    parts_->http.reset();
    parts_->viewers.reset();
    parts_->core.reset();
  });
}

const std::string& NetworkNode::address() const { return parts_->address; }
const std::string& NetworkNode::http_url() const { return parts_->http_url; }

}  // namespace segue
