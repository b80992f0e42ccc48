#include "coordinator/service/coordinator_metrics.h"

#include <string>
#include <utility>

#include "absl/strings/str_cat.h"
#include "common/model/node_role.h"
#include "common/runtime/event_loop.h"

namespace segue {
namespace {

using Status = v1::GetStatusResponse;

void AddCluster(const Status& status, MetricsPage& page) {
  page.Gauge("segue_cluster_healthy",
             "Whether every node and disk is up, and no copy is missing.",
             status.healthy());
  page.Gauge("segue_cluster_needs_recovery", "Whether the catalog is lost.",
             status.needs_recovery());
  page.Gauge("segue_cluster_clips", "Clips in the catalog.", status.clips());
  page.Gauge("segue_cluster_standbys", "Coordinators ready to take over.",
             int64_t{status.standbys_size()});
  page.Gauge("segue_cluster_viewers", "Viewers on all network nodes.",
             status.streams());
  static constexpr char kRoom[] = "segue_cluster_room_viewers";
  static constexpr char kRoomHelp[] =
      "Further viewers that fit under each limit, at 200 KiB/s.";
  page.Gauge(kRoom, kRoomHelp, status.room_on_disks(), {{"limit", "disks"}});
  if (status.has_room_on_storage_nodes()) {
    page.Gauge(kRoom, kRoomHelp, status.room_on_storage_nodes(),
               {{"limit", "storage_nodes"}});
  }
  if (status.has_room_on_network_nodes()) {
    page.Gauge(kRoom, kRoomHelp, status.room_on_network_nodes(),
               {{"limit", "network_nodes"}});
  }
}

void AddMembers(const Status& status, MetricsPage& page) {
  for (const Status::Node& node : status.nodes()) {
    page.Gauge(
        "segue_cluster_node_up", "Whether the node's heartbeats arrive.",
        node.up(),
        {{"node", node.report().name()}, {"role", RoleName(node.report())}});
  }
  for (const Status::Disk& disk : status.disks()) {
    page.Gauge(
        "segue_cluster_disk_state", "Always 1; a label has the disk's state.",
        true,
        {{"disk", absl::StrCat(disk.id())},
         {"node", disk.node()},
         {"state", disk.draining() && disk.state() == "up" ? "draining"
                                                           : disk.state()}});
  }
}

void AddRepair(const Status& status, MetricsPage& page) {
  const Status::Repair& repair = status.repair();
  page.Gauge("segue_cluster_under_replicated_blocks",
             "Blocks that lack a copy.", status.under_replicated_blocks());
  page.Gauge("segue_cluster_damaged_clips",
             "Clips with a block that no working disk holds, up to 100.",
             int64_t{status.damaged_clips_size()});
  page.Gauge("segue_repair_pending_blocks", "Copies still to be made.",
             repair.pending_blocks());
  page.Gauge("segue_repair_blocked_blocks",
             "Of those, the ones with no source or nowhere to go.",
             repair.blocked_blocks());
  page.Counter("segue_repair_copied_blocks_total", "Copies made.",
               repair.copied_blocks());
  page.Gauge("segue_repair_pending_drops",
             "Removed clips and moved copies whose space is not yet free.",
             repair.pending_drops());
  page.Counter("segue_scrub_chunks_total", "Chunks checked.",
               repair.scrubbed_chunks());
  page.Counter("segue_scrub_bad_chunks_total", "Chunks found missing or wrong.",
               repair.bad_chunks_found());
}

void AddSchedule(const ClusterFigures& figures, MetricsPage& page) {
  const ScheduleCounts& counts = figures.counts;
  page.Gauge("segue_schedule_streams",
             "Admitted streams. Viewers who share reads count once.",
             figures.status.admitted());
  page.Counter("segue_schedule_admissions_total",
               "Streams admitted, or moved to a costlier clip.",
               counts.admissions);
  page.Counter("segue_schedule_refusals_total",
               "Streams refused for lack of disk time.", counts.refusals);
  page.Counter("segue_schedule_ended_streams_total",
               "Streams ended after a loss of disks.", counts.ended_streams);
  for (size_t urgency = 0; urgency < counts.reads.size(); ++urgency) {
    page.Counter("segue_schedule_reads_total", "Granted reads that have ended.",
                 counts.reads[urgency], {{"urgency", kUrgencyLabels[urgency]}});
  }
  page.Counter("segue_schedule_failed_reads_total",
               "Of those, the ones that failed or another copy overtook.",
               counts.failed_reads);
  page.Add("segue_schedule_slack_seconds",
           "How long before its play time a playing stream's read ended.",
           counts.slack);
  for (const auto& [kind, moves] :
       {std::pair("backward", figures.table.backward_moves),
        {"forward", figures.table.forward_moves},
        {"replica", figures.table.replica_moves}}) {
    page.Counter("segue_schedule_moves_total", "Reads moved in the table.",
                 moves, {{"kind", kind}});
  }
}

}  // namespace

void CoordinatorMetrics::BeginLeading() {
  absl::MutexLock lock(&mutex_);
  leading_ = true;
  ++elections_won_;
}

void CoordinatorMetrics::Publish(ClusterFigures figures) {
  auto shared = std::make_shared<const ClusterFigures>(std::move(figures));
  absl::MutexLock lock(&mutex_);
  if (leading_) figures_ = std::move(shared);
}

void CoordinatorMetrics::EndLeading() {
  absl::MutexLock lock(&mutex_);
  leading_ = false;
  figures_ = nullptr;
}

void CoordinatorMetrics::AddTo(MetricsPage& page) const {
  std::shared_ptr<const ClusterFigures> figures;
  {
    absl::MutexLock lock(&mutex_);
    page.Gauge("segue_leader", "Whether this coordinator leads.", leading_);
    page.Counter("segue_elections_won_total",
                 "Times that this coordinator has begun to lead.",
                 elections_won_);
    figures = figures_;
  }
  if (figures == nullptr) return;
  page.Gauge("segue_cluster_figures_age_seconds",
             "How old the cluster's figures are; usually under a second.",
             MonotonicNow() - figures->taken);
  AddCluster(figures->status, page);
  AddMembers(figures->status, page);
  AddRepair(figures->status, page);
  AddSchedule(*figures, page);
}

}  // namespace segue
