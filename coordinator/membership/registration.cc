#include "coordinator/membership/registration.h"

#include <algorithm>
#include <limits>
#include <set>
#include <utility>

#include "absl/strings/str_cat.h"
#include "common/model/node_role.h"
#include "common/runtime/random.h"
#include "common/runtime/status.h"

namespace segue {
namespace {

constexpr uint32_t kMaxDisks = 1 << 16;
constexpr uint32_t kNoDisk = std::numeric_limits<uint32_t>::max();

absl::Status NameTaken(const v1::HeartbeatRequest& holder) {
  return absl::AlreadyExistsError(absl::StrCat(
      "another node is named ", holder.name(), ": the ", RoleName(holder),
      " node at ", holder.address(), "; give this one another --name"));
}

absl::Status CheckDisks(const v1::HeartbeatRequest& heartbeat) {
  if (heartbeat.next_disk_id() > kMaxDisks) {
    return absl::FailedPreconditionError(
        absl::StrCat("no cluster has ", heartbeat.next_disk_id(), " disks"));
  }
  std::set<uint64_t> serials;
  std::set<uint32_t> ids;
  for (const v1::DiskReport& report : heartbeat.disks()) {
    if (!serials.insert(report.serial()).second) {
      return absl::InvalidArgumentError(
          absl::StrCat(report.path(), " has the label of another disk"));
    }
    if (report.has_id() &&
        (report.id() >= kMaxDisks || !ids.insert(report.id()).second)) {
      return absl::FailedPreconditionError(absl::StrCat(
          report.path(), " cannot have the disk number ", report.id()));
    }
  }
  return absl::OkStatus();
}

uint32_t NextDiskId(const v1::HeartbeatRequest& heartbeat,
                    const DiskRecords& records,
                    const v1::ClusterRecord& cluster) {
  uint32_t next =
      std::max(cluster.next_disk_id(), static_cast<uint32_t>(records.size()));
  if (heartbeat.cluster() == cluster.id()) {
    next = std::max(next, heartbeat.next_disk_id());
  }
  for (const v1::DiskReport& report : heartbeat.disks()) {
    if (ClaimsId(heartbeat, report, cluster)) {
      next = std::max(next, report.id() + 1);
    }
  }
  return next;
}

}  // namespace

absl::StatusOr<v1::ClusterRecord> ClusterAfter(
    v1::ClusterRecord cluster, const v1::HeartbeatRequest& heartbeat) {
  RETURN_IF_ERROR(CheckDisks(heartbeat));
  if (heartbeat.disks().empty()) return cluster;
  const bool established = heartbeat.cluster() != 0 && !heartbeat.provisional();
  if (cluster.id() == 0 && heartbeat.cluster() == 0) {
    cluster.set_id(RandomId());
    cluster.set_provisional(true);
  } else if (heartbeat.cluster() == cluster.id()) {
    if (established) cluster.set_provisional(false);
  } else if (cluster.id() == 0 || (cluster.provisional() && established)) {
    cluster.set_id(heartbeat.cluster());
    cluster.set_provisional(!established);
    cluster.set_needs_recovery(true);
  } else if (established) {
    return absl::FailedPreconditionError(absl::StrCat(
        "the disks of ", heartbeat.name(), " belong to another cluster"));
  }
  return cluster;
}

bool ClaimsId(const v1::HeartbeatRequest& heartbeat,
              const v1::DiskReport& report, const v1::ClusterRecord& cluster) {
  return report.has_id() && heartbeat.cluster() == cluster.id();
}

const v1::DiskRecord* FindRecord(const DiskRecords& records,
                                 const v1::DiskReport& report) {
  const auto matches = [&report](const v1::DiskRecord* record) {
    return !record->node().empty() && record->serial() == report.serial();
  };
  // Nearly every report has the right id, which saves the search.
  if (report.id() < records.size() && matches(records[report.id()])) {
    return records[report.id()];
  }
  const auto found = std::ranges::find_if(records, matches);
  return found == records.end() ? nullptr : *found;
}

bool ReportsDisk(const v1::HeartbeatRequest& heartbeat, uint64_t serial) {
  return std::any_of(
      heartbeat.disks().begin(), heartbeat.disks().end(),
      [serial](const v1::DiskReport& disk) { return disk.serial() == serial; });
}

absl::Status CheckNetworkName(const v1::HeartbeatRequest& heartbeat,
                              const NameHolder& holder) {
  const bool taken =
      !IsStorage(holder.report)
          ? holder.up && holder.report.address() != heartbeat.address()
          : holder.up ||
                std::ranges::any_of(holder.disks, [](const auto& disk) {
                  return !disk.record->retired();
                });
  return taken ? NameTaken(holder.report) : absl::OkStatus();
}

absl::Status CheckStorageName(const v1::HeartbeatRequest& heartbeat,
                              const NameHolder& holder,
                              const DiskRecords& records,
                              const v1::ClusterRecord& cluster) {
  if (!IsStorage(holder.report)) return absl::OkStatus();
  uint32_t oldest = kNoDisk;
  bool renamed = false;
  for (const v1::DiskReport& report : heartbeat.disks()) {
    const v1::DiskRecord* record = FindRecord(records, report);
    if (record == nullptr) {
      if (ClaimsId(heartbeat, report, cluster)) {
        oldest = std::min(oldest, report.id());
      }
    } else if (record->node() != heartbeat.name()) {
      renamed = true;
    } else if (!record->retired()) {
      oldest = std::min(oldest, record->id());
    }
  }
  bool same_node = holder.report.address() == heartbeat.address();
  uint32_t holders_oldest = kNoDisk;
  for (const NameHolder::Disk& disk : holder.disks) {
    if (ReportsDisk(heartbeat, disk.record->serial())) {
      same_node = same_node || !disk.missing;
    } else if (!disk.record->retired()) {
      if (renamed) return NameTaken(holder.report);
      if (disk.missing) continue;
      holders_oldest = std::min(holders_oldest, disk.record->id());
    }
  }
  return same_node || !holder.up || oldest < holders_oldest
             ? absl::OkStatus()
             : NameTaken(holder.report);
}

absl::StatusOr<std::vector<std::optional<v1::DiskRecord>>> RegisterDisks(
    const v1::HeartbeatRequest& heartbeat, const DiskRecords& records,
    v1::ClusterRecord& cluster) {
  std::vector<std::optional<v1::DiskRecord>> registered;
  uint32_t next_id = NextDiskId(heartbeat, records, cluster);
  for (const v1::DiskReport& report : heartbeat.disks()) {
    v1::DiskRecord record;
    const bool claims = ClaimsId(heartbeat, report, cluster);
    // A disk that has an id and no record may hold clips that the catalog
    // lacks. If its id was given again while it was away, it takes another: a
    // recovery goes by what each disk holds, whatever its id was.
    record.set_unaccounted(claims);
    if (const v1::DiskRecord* known = FindRecord(records, report)) {
      record = *known;
    } else if (claims && (report.id() >= records.size() ||
                          records[report.id()]->node().empty())) {
      record.set_id(report.id());
    } else if (cluster.needs_recovery()) {
      registered.emplace_back();
      continue;
    } else if (next_id < kMaxDisks) {
      record.set_id(next_id++);
    } else {
      return absl::FailedPreconditionError(
          absl::StrCat("no disk number is left for ", report.path()));
    }
    record.set_serial(report.serial());
    record.set_node(heartbeat.name());
    record.set_address(heartbeat.address());
    record.set_path(report.path());
    // A retired disk that can be read again rejoins, unless it was drained.
    if (report.failure().empty()) {
      record.set_replaced(false);
      if (!record.draining()) record.set_retired(false);
    }
    registered.emplace_back(std::move(record));
  }
  cluster.set_next_disk_id(next_id);
  return registered;
}

}  // namespace segue
