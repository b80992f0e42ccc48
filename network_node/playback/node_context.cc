#include "network_node/playback/node_context.h"

#include "common/model/proto_conversions.h"

namespace segue {
namespace {

constexpr int64_t kLibraryBytes = int64_t{48} << 20;

void Dispatch(Core& core, const v1::ScheduleResponse& response) {
  for (const auto& disk : response.disks()) core.fetcher.OnDisk(disk);
  for (const auto& grant : response.grants()) core.fetcher.OnGrant(grant);
  for (const auto& admission : response.admissions()) {
    core.seats.OnAdmission(admission);
  }
  for (const auto& failure : response.failed_reads()) {
    core.fetcher.OnFailed(ReadId(failure.id()), StatusIn(failure));
  }
  for (const auto& failure : response.ended_streams()) {
    core.seats.OnEnded(StreamId(failure.id()), StatusIn(failure));
  }
  for (const auto& name : response.changed_clips()) {
    core.library.OnChanged(name);
  }
}

}  // namespace

Core::Core(EventLoop& loop, const Options& options)
    : loop(loop),
      coordinator(loop, options.coordinator),
      link(loop, coordinator,
           {.on_message =
                [this](const v1::ScheduleResponse& response) {
                  Dispatch(*this, response);
                },
            .on_changed =
                [this] {
                  // Streams first: their wants refer to them.
                  seats.OnLinkChanged();
                  fetcher.OnLinkChanged();
                  if (link.connected()) library.OnReconnected();
                }}),
      fetcher(loop, link, stats, options.cache_bytes),
      seats(link, stats, options.cache_bytes, options.max_viewers),
      library(loop, coordinator, fetcher, kLibraryBytes) {
  stats.max_viewers = options.max_viewers;
}

}  // namespace segue
