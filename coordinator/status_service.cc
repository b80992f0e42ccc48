#include "coordinator/status_service.h"

#include <algorithm>

#include "common/wire.h"

namespace segue {
namespace {

constexpr double kUsualBytesPerSecond = 200 * 1024;

void DescribeUpkeep(Upkeep& upkeep, v1::GetStatusResponse& status) {
  upkeep.repairer.Poll();
  const RepairPlan::Findings& findings = upkeep.repairer.plan().findings();
  status.set_under_replicated_blocks(findings.under_replicated_blocks);
  for (const std::string& name : findings.damaged_clips) {
    status.add_damaged_clips(name);
  }
  for (v1::GetStatusResponse::Disk& disk : *status.mutable_disks()) {
    if (disk.id() < findings.blocks_on.size()) {
      disk.set_blocks(findings.blocks_on[disk.id()]);
    }
  }
  v1::GetStatusResponse::Repair& repair = *status.mutable_repair();
  repair.set_pending_blocks(findings.pending_blocks);
  repair.set_blocked_blocks(findings.homeless_blocks);
  repair.set_copied_blocks(upkeep.repairer.copied_blocks());
  repair.set_rebalancing(upkeep.repairer.plan().rebalancing());
  repair.set_scrubbing_disks(upkeep.scrubber.scrubbing_disks());
  repair.set_scrubbed_chunks(upkeep.scrubber.scrubbed_chunks());
  repair.set_bad_chunks_found(upkeep.scrubber.bad_chunks_found());
  repair.set_pending_drops(upkeep.janitor.pending_drops());
  if (findings.pending_blocks > 0) {
    repair.set_trouble(upkeep.repairer.trouble().empty() &&
                               findings.homeless_blocks > 0
                           ? "some copies have no source, or no disk with room"
                           : upkeep.repairer.trouble());
  }
}

// Disks that have been removed and hold nothing are history, and so is a
// storage node that has only such disks.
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
         status.under_replicated_blocks() == 0 &&
         std::all_of(status.nodes().begin(), status.nodes().end(),
                     [](const auto& node) { return node.up(); }) &&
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

void ServeStatus(rpc::Server& server, const v1::GetStatusResponse& fixed,
                 ClusterState& cluster, Upkeep& upkeep, EventLoop& scheduling,
                 Scheduler& scheduler) {
  server.HandleAsync<v1::GetStatusRequest, v1::GetStatusResponse>(
      cluster.loop, [&, fixed](const auto& request, const auto& respond) {
        v1::GetStatusResponse status = fixed;
        cluster.members.Describe(MonotonicNow(), status);
        status.set_clips(cluster.catalog.count());
        DescribeUpkeep(upkeep, status);
        HideRemoved(status);
        status.set_healthy(IsHealthy(status));
        const double rate = request.bytes_per_second() >= 1
                                ? request.bytes_per_second()
                                : kUsualBytesPerSecond;
        scheduling.Post([&scheduler, status, rate, respond]() mutable {
          const Headroom room = scheduler.policy().Room(rate);
          status.set_admitted(scheduler.admitted());
          status.set_room_for_streams(room.streams);
          status.set_room_limit(room.limit);
          status.set_scheduled_disks(scheduler.available_disks());
          respond(status);
        });
      });
  server.Handle<v1::GetTableRequest, v1::GetTableResponse>(
      scheduling, [&scheduler](const v1::GetTableRequest& request) {
        const uint32_t slots = request.slots() == 0 ? 32 : request.slots();
        return ToProto(
            scheduler.policy().View(static_cast<int>(std::min(slots, 256U))));
      });
}

}  // namespace segue
