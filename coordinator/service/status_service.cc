#include "coordinator/service/status_service.h"

#include <algorithm>

#include "common/model/node_role.h"
#include "common/model/proto_conversions.h"
#include "coordinator/service/room.h"
#include "segue/v1/storage.pb.h"

namespace segue {
namespace {

constexpr double kDefaultBytesPerSecond = 200 * 1024;
constexpr absl::Duration kPublishPeriod = absl::Seconds(1);

void DescribeMaintenance(const Maintenance& maintenance,
                         v1::GetStatusResponse& status) {
  const RepairQueue::Totals& totals = maintenance.repairer.queue().totals();
  status.set_under_replicated_blocks(totals.under_replicated_blocks);
  for (const std::string& name : totals.damaged_clips) {
    status.add_damaged_clips(name);
  }
  for (v1::GetStatusResponse::Disk& disk : *status.mutable_disks()) {
    if (disk.id() < totals.blocks_on.size()) {
      disk.set_blocks(totals.blocks_on[disk.id()]);
    }
  }
  v1::GetStatusResponse::Repair& repair = *status.mutable_repair();
  repair.set_pending_blocks(totals.pending_blocks);
  repair.set_unsurveyed_clips(maintenance.OutdatedClips());
  repair.set_blocked_blocks(totals.blocked_blocks);
  repair.set_copied_blocks(maintenance.repairer.copied_blocks());
  repair.set_rebalancing(maintenance.repairer.queue().rebalancing());
  repair.set_scrubbing_disks(maintenance.scrubber.scrubbing_disks());
  repair.set_scrubbed_chunks(maintenance.scrubber.scrubbed_chunks());
  repair.set_bad_chunks_found(maintenance.scrubber.bad_chunks_found());
  repair.set_pending_drops(maintenance.garbage_collector.pending_drops());
  if (totals.pending_blocks > 0) {
    repair.set_trouble(maintenance.repairer.last_error().empty() &&
                               totals.blocked_blocks > 0
                           ? "some copies have no source, or no disk with room"
                           : maintenance.repairer.last_error());
  }
}

// Leaves out the disks that have been removed and hold nothing. A storage node
// that has only such disks is listed as retired.
void HideRemoved(v1::GetStatusResponse& status) {
  auto& disks = *status.mutable_disks();
  disks.erase(std::remove_if(disks.begin(), disks.end(),
                             [](const v1::GetStatusResponse::Disk& disk) {
                               return disk.state() == "removed" &&
                                      disk.blocks() == 0;
                             }),
              disks.end());
  for (auto& node : std::exchange(*status.mutable_nodes(), {})) {
    const std::string name = node.report().name();
    if (node.report().role() == v1::HeartbeatRequest::ROLE_STORAGE &&
        node.waiting_disks() == 0 &&
        std::none_of(disks.begin(), disks.end(), [&name](const auto& disk) {
          return disk.node() == name;
        })) {
      status.add_retired_nodes(name);
    } else {
      *status.add_nodes() = std::move(node);
    }
  }
}

bool IsHealthy(const v1::GetStatusResponse& status) {
  return !status.needs_recovery() && !status.disks().empty() &&
         status.store_trouble().empty() &&
         status.under_replicated_blocks() == 0 &&
         status.repair().unsurveyed_clips() == 0 &&
         std::all_of(status.nodes().begin(), status.nodes().end(),
                     [](const auto& node) {
                       // Viewers and clips do not depend on ingest.
                       if (IsIngest(node.report())) return true;
                       return node.up() && node.waiting_disks() == 0 &&
                              node.report().store_trouble().empty();
                     }) &&
         std::all_of(status.disks().begin(), status.disks().end(),
                     [](const auto& disk) { return disk.state() == "up"; });
}

v1::GetTableResponse ToProto(const TableView& view) {
  v1::GetTableResponse table;
  table.set_slot_us(ToMicros(view.slot));
  table.set_backward_moves(view.backward_moves);
  table.set_forward_moves(view.forward_moves);
  table.set_replica_moves(view.replica_moves);
  for (const TableView::Row& row : view.rows) {
    v1::GetTableResponse::Row& out = *table.add_rows();
    out.set_disk(row.disk.value());
    for (int reads : row.reads) out.add_reads(reads);
    for (bool urgent : row.urgent) out.add_urgent(urgent);
  }
  return table;
}

}  // namespace

StatusService::StatusService(rpc::Server& server, v1::GetStatusResponse fixed,
                             ClusterState& cluster, Maintenance& maintenance,
                             EventLoop& scheduling, Scheduler& scheduler,
                             CoordinatorMetrics& metrics)
    : fixed_(std::move(fixed)),
      cluster_(cluster),
      maintenance_(maintenance),
      scheduling_(scheduling),
      scheduler_(scheduler),
      metrics_(metrics),
      timer_(cluster.loop) {
  server.HandleAsync<v1::GetStatusRequest, v1::GetStatusResponse>(
      cluster.loop, [this](const auto& request, const auto& respond) {
        GetStatus(request.bytes_per_second() >= 1 ? request.bytes_per_second()
                                                  : kDefaultBytesPerSecond,
                  [respond](v1::GetStatusResponse status) {
                    respond(std::move(status));
                  });
      });
  server.Handle<v1::GetTableRequest, v1::GetTableResponse>(
      scheduling, [&scheduler](const v1::GetTableRequest& request) {
        const uint32_t slots = request.slots() == 0 ? 32 : request.slots();
        return ToProto(
            scheduler.policy().View(static_cast<int>(std::min(slots, 256U))));
      });
  metrics_.BeginLeading();
  PublishPeriodically();
}

StatusService::~StatusService() { metrics_.EndLeading(); }

v1::GetStatusResponse StatusService::DescribeCluster() const {
  v1::GetStatusResponse status = fixed_;
  cluster_.members.Describe(MonotonicNow(), status);
  status.set_clips(cluster_.catalog.count());
  status.set_store_trouble(std::string(cluster_.store.CheckHealth().message()));
  DescribeMaintenance(maintenance_, status);
  const DiskInfos disks = cluster_.Disks();
  for (v1::GetStatusResponse::Disk& disk : *status.mutable_disks()) {
    const DiskInfo& info = InfoOf(disks, DiskId(disk.id()));
    disk.set_connecting(
        info.answers() &&
        !cluster_.storage_nodes.To(info.address)
             .CheckConnected<v1::ReserveResponse, v1::ReserveRequest>());
  }
  HideRemoved(status);
  status.set_healthy(IsHealthy(status));
  return status;
}

void StatusService::GetStatus(double bytes_per_second, OnStatus done) {
  // Without the wait, every upload would show as a moment of ill health.
  maintenance_.AfterPlanning([this, bytes_per_second, done = std::move(done)] {
    scheduling_.Post(
        [this, bytes_per_second, done, status = DescribeCluster()]() mutable {
          SetRoom(bytes_per_second,
                  scheduler_.policy().HeadroomFor(bytes_per_second),
                  scheduler_.storage_budget(), status);
          status.set_admitted(scheduler_.admitted());
          status.set_scheduled_disks(scheduler_.available_disks());
          done(std::move(status));
        });
  });
}

void StatusService::PublishPeriodically() {
  GetStatus(kDefaultBytesPerSecond, [this](v1::GetStatusResponse status) {
    ClusterFigures figures{.status = std::move(status),
                           .counts = scheduler_.counts(),
                           .table = scheduler_.policy().View(1),
                           .taken = MonotonicNow()};
    // Writing to the log may block, which the schedule must not.
    cluster_.loop.Post([this, figures = std::move(figures)]() mutable {
      events_.Review(figures.status, figures.counts.ended_streams,
                     figures.taken);
      metrics_.Publish(std::move(figures));
      timer_.After(kPublishPeriod, [this] { PublishPeriodically(); });
    });
  });
}

}  // namespace segue
