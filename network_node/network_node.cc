#include "network_node/network_node.h"

#include <optional>

#include "common/metrics/machine.h"
#include "common/model/capacity_report.h"
#include "common/model/proto_conversions.h"
#include "common/rpc/heartbeat.h"
#include "common/rpc/server.h"
#include "common/runtime/advertise.h"
#include "common/runtime/status.h"
#include "network_node/grpc/viewer_service.h"
#include "network_node/http/http_server.h"
#include "network_node/playback/node_context.h"

namespace segue {
namespace {

// Lets the last bytes reach their viewers, and the coordinator hear the news.
constexpr absl::Duration kQuietTime = absl::Seconds(1);

v1::ViewerReport Report(const NodeStats& stats, const NodeBudget& budget) {
  v1::ViewerReport report;
  report.set_streams(stats.streams);
  report.set_max_viewers(stats.max_viewers);
  report.set_reserved_bytes_per_second(budget.load().bytes_per_second);
  report.set_buffer_bytes(budget.load().buffer_bytes);
  report.set_max_buffer_bytes(budget.max_buffer_bytes());
  report.set_waiting(budget.waiting());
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

struct NetworkNode::Impl {
  void MeasureCapacity() {
    meter->Add(machine.SampleProcessors(), context->stats.bytes_delivered,
               MonotonicNow());
    context->admission.SetCapacity(meter->capacity());
  }

  const Machine machine;
  EventLoop loop;
  rpc::Server server;
  std::string address;
  std::string http_url;
  // These live on the loop.
  std::optional<NodeContext> context;
  std::optional<ViewerService> viewers;
  std::unique_ptr<HttpServer> http;
  std::optional<CapacityMeter> meter;
  std::optional<Heartbeat> heartbeat;
  int64_t blocks = -1;
  absl::Time quiet_since;
};

NetworkNode::NetworkNode() : impl_(std::make_unique<Impl>()) {}

absl::StatusOr<std::unique_ptr<NetworkNode>> NetworkNode::Start(
    const Options& options) {
  std::unique_ptr<NetworkNode> node(new NetworkNode);
  Impl& impl = *node->impl_;
  impl.loop.AllowInlineDispatch();
  const int64_t memory = impl.machine.MemoryBytes();
  impl.loop.Run([&] {
    impl.context.emplace(
        impl.loop,
        NodeContext::Options{
            .coordinator = options.coordinator,
            .cache_bytes = options.cache_bytes,
            .max_viewers = options.max_viewers,
            .index_bytes = options.index_bytes.value_or(memory / 8),
            .buffer_bytes = options.buffer_bytes.value_or(memory / 2)});
    impl.viewers.emplace(*impl.context, impl.server);
  });
  absl::StatusOr<std::unique_ptr<HttpServer>> http;
  impl.loop.Run([&] {
    http =
        HttpServer::Start(*impl.context, {.listen = options.http,
                                          .cors_origins = options.cors_origins,
                                          .name = options.name,
                                          .public_url = options.public_url,
                                          .rpc_server = &impl.server});
  });
  ASSIGN_OR_RETURN(impl.http, std::move(http));
  ASSIGN_OR_RETURN(impl.address, impl.server.Start(options.listen));
  ASSIGN_OR_RETURN(impl.address,
                   AdvertisedAddress(impl.address, options.advertise));
  ASSIGN_OR_RETURN(
      impl.http_url,
      AdvertisedUrl(impl.http->url(), options.public_url, options.advertise));
  const double link_rate =
      options.link_bytes_per_second.has_value()
          ? *options.link_bytes_per_second
          : impl.machine.LinkBytesPerSecondAt(impl.address);
  impl.loop.Run([&] {
    impl.meter.emplace(
        CapacityMeter::Options{.processor_share = kNetworkNodeProcessorShare,
                               .process_cores = kEventLoopCores,
                               .link_bytes_per_second = link_rate});
    impl.heartbeat.emplace(
        impl.loop, impl.context->coordinator,
        [&impl, name = options.name](v1::HeartbeatRequest& beat) {
          beat.set_name(name);
          beat.set_role(v1::HeartbeatRequest::ROLE_NETWORK);
          beat.set_address(impl.address);
          beat.set_http(impl.http_url);
          beat.set_leaving(impl.context->shutdown.begun());
          impl.MeasureCapacity();
          *beat.mutable_capacity() = ToProto(impl.meter->capacity());
          *beat.mutable_viewers() =
              Report(impl.context->stats, impl.context->admission.budget());
          auto& readable = *beat.mutable_readable_disks();
          for (DiskId disk : impl.context->fetcher.ReadableDisks()) {
            readable.add_ids(disk.value());
          }
          // It is not up until it can admit viewers.
          const ScheduleLink& link = impl.context->link;
          beat.set_epoch(link.epoch());
          return link.connected() || link.ahead_of_leader();
        },
        [](const auto&) {});
  });
  return node;
}

NetworkNode::~NetworkNode() {
  impl_->server.Stop();
  impl_->loop.Run([this] {
    impl_->heartbeat.reset();
    impl_->http.reset();
    impl_->viewers.reset();
    impl_->context.reset();
  });
}

void NetworkNode::Leave(absl::Duration within) {
  impl_->loop.Run([&] {
    impl_->context->admission.RefuseNewViewers(GracefulShutdown::Reason());
    // The last to be called may still have to wait for a keyframe.
    impl_->context->shutdown.Begin(within / 2);
  });
}

bool NetworkNode::Drained() {
  bool drained = false;
  impl_->loop.Run([&] {
    const NodeStats& stats = impl_->context->stats;
    const absl::Time now = MonotonicNow();
    // Downloads hold no reservation, and show only as blocks being fetched.
    const int64_t blocks = stats.cache_hits + stats.cache_misses;
    if (std::exchange(impl_->blocks, blocks) != blocks || stats.streams > 0 ||
        impl_->http->relaying()) {
      impl_->quiet_since = now;
    }
    drained = now - impl_->quiet_since >= kQuietTime &&
              !impl_->context->story_counter.flushing();
  });
  return drained;
}

const std::string& NetworkNode::address() const { return impl_->address; }
const std::string& NetworkNode::http_url() const { return impl_->http_url; }

}  // namespace segue
