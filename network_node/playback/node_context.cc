#include "network_node/playback/node_context.h"

#include "common/model/proto_conversions.h"

namespace segue {
namespace {

void Dispatch(NodeContext& context, const v1::ScheduleResponse& response) {
  for (const auto& disk : response.disks()) context.fetcher.OnDisk(disk);
  if (response.has_spare_reads_per_second()) {
    context.admission.OnSpareReads(response.spare_reads_per_second());
  }
  for (const auto& grant : response.grants()) context.fetcher.OnGrant(grant);
  for (const auto& admission : response.admissions()) {
    context.admission.OnAnswer(admission);
  }
  for (const auto& failure : response.failed_reads()) {
    context.fetcher.OnFailed(ReadId(failure.id()), StatusIn(failure));
  }
  for (const auto& failure : response.ended_streams()) {
    context.admission.OnEnded(StreamId(failure.id()), StatusIn(failure));
  }
  for (const auto& name : response.changed_clips()) {
    context.clip_cache.OnChanged(name);
  }
}

}  // namespace

NodeContext::NodeContext(EventLoop& loop, const Options& options)
    : loop(loop),
      coordinator(loop, options.coordinator),
      link(loop, coordinator,
           {.on_message =
                [this](const v1::ScheduleResponse& response) {
                  Dispatch(*this, response);
                },
            .on_changed =
                [this] {
                  // The streams go first, since the wants refer to them.
                  admission.OnLinkChanged();
                  fetcher.OnLinkChanged();
                  if (link.connected()) clip_cache.OnReconnected();
                }}),
      fetcher(loop, link, stats, options.cache_bytes),
      admission(loop, link, stats, options.cache_bytes, options.max_viewers,
                options.buffer_bytes),
      clip_cache(loop, coordinator, fetcher, options.index_bytes) {
  stats.max_viewers = options.max_viewers;
}

}  // namespace segue
