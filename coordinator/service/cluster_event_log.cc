#include "coordinator/service/cluster_event_log.h"

#include <utility>

#include "common/runtime/log.h"

namespace segue {
namespace {

constexpr absl::Duration kViewerPeriod = absl::Seconds(10);

}  // namespace

void ClusterEventLog::Review(const v1::GetStatusResponse& status,
                             int64_t ended_streams, absl::Time now) {
  ReviewNodes(status);
  ReviewDisks(status);
  ReviewCopies(status);
  ReviewViewers(status, now);
  if (const int64_t before = std::exchange(ended_streams_, ended_streams);
      ended_streams > before) {
    LogWarning("streams ended for lack of disks",
               {{"streams", ended_streams - before}});
  }
}

void ClusterEventLog::ReviewNodes(const v1::GetStatusResponse& status) {
  const std::map<std::string, bool> before = std::exchange(nodes_up_, {});
  for (const v1::GetStatusResponse::Node& node : status.nodes()) {
    const v1::HeartbeatRequest& report = node.report();
    // After a restart, known nodes are presumed up before they report.
    if (node.up() && report.uptime_us() == 0) continue;
    nodes_up_[report.name()] = node.up();
    const auto known = before.find(report.name());
    if (known != before.end() && known->second == node.up()) continue;
    // A node that announced its shutdown is no cause for a warning.
    const auto log = node.up() || report.leaving() ? LogInfo : LogWarning;
    log(node.up() ? "node up" : "node down",
        {{"node", report.name()}, {"address", report.address()}});
  }
}

void ClusterEventLog::ReviewDisks(const v1::GetStatusResponse& status) {
  for (const v1::GetStatusResponse::Disk& disk : status.disks()) {
    // The node's own line covers these, and a new disk fails until it has an
    // id.
    if (disk.state() == "down" || disk.state() == "leaving" ||
        !disk.report().has_id()) {
      continue;
    }
    std::string& known =
        disk_states_.try_emplace(disk.id(), "up").first->second;
    if (std::exchange(known, disk.state()) == disk.state()) continue;
    const bool sound = disk.state() == "up" || disk.state() == "removed";
    (sound ? LogInfo : LogWarning)("disk changed state",
                                   {{"disk", disk.id()},
                                    {"node", disk.node()},
                                    {"path", disk.report().path()},
                                    {"state", disk.state()}});
  }
}

void ClusterEventLog::ReviewCopies(const v1::GetStatusResponse& status) {
  if (!std::exchange(needs_recovery_, status.needs_recovery()) &&
      needs_recovery_) {
    LogError("the catalog is lost", {{"remedy", "segue recover"}});
  }
  const std::set<std::string> before = std::exchange(
      damaged_clips_,
      {status.damaged_clips().begin(), status.damaged_clips().end()});
  for (const std::string& clip : damaged_clips_) {
    if (!before.contains(clip)) LogError("clip damaged", {{"clip", clip}});
  }
  const int64_t blocks = status.under_replicated_blocks();
  if (lacking_copies_ != (blocks > 0)) {
    lacking_copies_ = blocks > 0;
    if (lacking_copies_) {
      LogWarning("blocks lack a copy", {{"blocks", blocks}});
    } else {
      LogInfo("every block has its copies");
    }
  }
  const v1::GetStatusResponse::Repair& repair = status.repair();
  if (!std::exchange(blocked_, repair.blocked_blocks() > 0) && blocked_) {
    LogWarning("repair is held up", {{"blocks", repair.blocked_blocks()},
                                     {"cause", repair.trouble()}});
  }
}

void ClusterEventLog::ReviewViewers(const v1::GetStatusResponse& status,
                                    absl::Time now) {
  if (now < quiet_until_) return;
  const auto before = std::exchange(viewers_, {});
  for (const v1::GetStatusResponse::Node& node : status.nodes()) {
    if (!node.report().has_viewers()) continue;
    const std::string& name = node.report().name();
    const v1::ViewerReport& counts = viewers_[name] = node.report().viewers();
    const auto known = before.find(name);
    if (known == before.end()) continue;
    const int64_t stalls = counts.stalls() - known->second.stalls();
    const int64_t refusals = counts.refusals() - known->second.refusals();
    if (stalls > 0) {
      LogWarning("viewers stalled", {{"node", name}, {"stalls", stalls}});
    }
    if (refusals > 0) {
      LogWarning("viewers refused", {{"node", name},
                                     {"refusals", refusals},
                                     {"limit", status.room_limit()}});
    }
    if (stalls > 0 || refusals > 0) quiet_until_ = now + kViewerPeriod;
  }
}

}  // namespace segue
