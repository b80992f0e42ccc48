#include "coordinator/membership/membership.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "common/model/capacity_report.h"
#include "common/model/clip_record.h"
#include "common/model/leadership.h"
#include "common/model/node_role.h"
#include "common/runtime/log.h"
#include "common/runtime/status.h"

namespace segue {
namespace {

// This is six heartbeats. Failed reads show a dead node much sooner.
constexpr absl::Duration kDownAfter = absl::Milliseconds(1500);
// A node without disks holds nothing, so one that stays away is forgotten.
constexpr absl::Duration kForgetAfter = absl::Minutes(10);
constexpr size_t kBusySamples = 12;

constexpr const char* kConditionNames[] = {"up",     "slow", "failing",
                                           "failed", "down", "removed"};

v1::HeartbeatResponse ResponseFor(
    const v1::ClusterRecord& cluster,
    const std::vector<std::optional<v1::DiskRecord>>& records) {
  v1::HeartbeatResponse response;
  response.set_cluster(cluster.id());
  response.set_provisional(cluster.provisional());
  response.set_next_disk_id(cluster.next_disk_id());
  response.set_epoch(cluster.epoch());
  response.set_block_bytes(cluster.block_bytes());
  for (const std::optional<v1::DiskRecord>& record : records) {
    if (!record.has_value()) {
      response.clear_disk_ids();
      break;
    }
    response.add_disk_ids(record->id());
    if (record->retired()) response.add_retired_disks(record->serial());
    if (record->replaced()) response.add_replaced_disks(record->serial());
  }
  return response;
}

}  // namespace

absl::StatusOr<std::unique_ptr<Membership>> Membership::Load(
    RecordStore& store, int64_t block_bytes, absl::Duration default_read_time,
    absl::Time now) {
  std::unique_ptr<Membership> members(new Membership(store, default_read_time));
  v1::ClusterRecord cluster;
  cluster.set_block_bytes(block_bytes);
  const absl::StatusOr<std::string> stored = store.Get(kClusterKey);
  if (!absl::IsNotFound(stored.status())) {
    RETURN_IF_ERROR(stored.status());
    ASSIGN_OR_RETURN(cluster, ParseRecord<v1::ClusterRecord>(*stored));
  }
  if (cluster.block_bytes() != block_bytes) {
    return absl::FailedPreconditionError(absl::StrCat(
        "this cluster's clips have blocks of ", cluster.block_bytes(),
        " bytes, which cannot be changed to ", block_bytes));
  }
  RETURN_IF_ERROR(store.Scan(
      kDiskKeyPrefix,
      [&](absl::string_view, absl::string_view value) -> absl::Status {
        ASSIGN_OR_RETURN(const auto record, ParseRecord<v1::DiskRecord>(value));
        absl::MutexLock lock(&members->mutex_);
        members->Install(record, now);
        members->disks_[record.id()].missing = record.retired();
        if (record.retired()) return absl::OkStatus();
        members->NodeNamed(record.node(), now)
            .report.set_address(record.address());
        return absl::OkStatus();
      }));
  absl::MutexLock lock(&members->mutex_);
  members->cluster_ = cluster;
  return members;
}

absl::Status Membership::BeginEpoch(absl::Time calendar_time) {
  absl::MutexLock writing(&writer_);
  v1::ClusterRecord next = cluster();
  next.set_epoch(std::max<uint64_t>(
      next.epoch() + 1, std::max<int64_t>(0, ToUnixSeconds(calendar_time))));
  return Store(next, {}, absl::InfinitePast());
}

uint64_t Membership::epoch() const {
  absl::ReaderMutexLock lock(&mutex_);
  return cluster_.epoch();
}

void Membership::SetStandbys(std::vector<v1::CoordinatorInfo> standbys) {
  absl::MutexLock lock(&mutex_);
  standbys_ = std::move(standbys);
}

absl::StatusOr<v1::HeartbeatResponse> Membership::OnHeartbeat(
    const v1::HeartbeatRequest& heartbeat, absl::Time now) {
  RETURN_IF_ERROR(CheckName(heartbeat.name()));
  RETURN_IF_ERROR(CheckEpochInRange(heartbeat.epoch()));
  const bool storage = IsStorage(heartbeat);
  if (!storage && !heartbeat.disks().empty()) {
    return absl::InvalidArgumentError(absl::StrCat(
        IsIngest(heartbeat) ? "an ingest process" : "a network node",
        " has no disks"));
  }
  absl::MutexLock writing(&writer_);
  const v1::ClusterRecord before = cluster();
  ASSIGN_OR_RETURN(v1::ClusterRecord after, ClusterAfter(before, heartbeat));
  if (before.id() != 0 && after.id() != before.id()) {
    RETURN_IF_ERROR(Adopt(after));
  }
  std::vector<std::optional<v1::DiskRecord>> records;
  {
    absl::ReaderMutexLock lock(&mutex_);
    RETURN_IF_ERROR(CheckNameIsFree(heartbeat, after, now));
    if (storage) {
      ASSIGN_OR_RETURN(records, RegisterDisks(heartbeat, Records(), after));
    }
  }
  if (heartbeat.epoch() > after.epoch()) after.set_epoch(heartbeat.epoch() + 1);
  std::vector<v1::DiskRecord> numbered;
  for (const std::optional<v1::DiskRecord>& record : records) {
    if (record.has_value()) numbered.push_back(*record);
  }
  RETURN_IF_ERROR(Store(after, numbered, now));
  absl::MutexLock lock(&mutex_);
  NoteReports(heartbeat, records, now);
  return ResponseFor(after, records);
}

DiskRecords Membership::Records() const {
  DiskRecords records;
  records.reserve(disks_.size());
  for (const Disk& disk : disks_) records.push_back(&disk.record);
  return records;
}

absl::Status Membership::Adopt(const v1::ClusterRecord& cluster) {
  RecordStore::Changes changes = {{kClusterKey, cluster.SerializeAsString()}};
  for (const DiskInfo& disk : Disks(absl::InfinitePast())) {
    changes.emplace_back(kDiskKeyPrefix + KeyPart(disk.id.value()),
                         std::nullopt);
  }
  RETURN_IF_ERROR(store_.Write(changes));
  LogWarning("an established cluster takes the place of the provisional one");
  absl::MutexLock lock(&mutex_);
  cluster_ = cluster;
  // The entries stay as free ids, since the scheduler has one for each.
  for (Disk& disk : disks_) {
    const uint32_t id = disk.record.id();
    disk = Disk{.last_up = disk.last_up};
    disk.record.set_id(id);
  }
  return absl::OkStatus();
}

absl::Status Membership::CheckNameIsFree(const v1::HeartbeatRequest& heartbeat,
                                         const v1::ClusterRecord& cluster,
                                         absl::Time now) const {
  const auto found = nodes_.find(heartbeat.name());
  if (found == nodes_.end()) return absl::OkStatus();
  NameHolder holder{found->second.report,
                    now - found->second.last_heartbeat <= kDownAfter};
  for (const Disk& disk : disks_) {
    if (disk.record.node() != heartbeat.name()) continue;
    holder.disks.push_back({&disk.record, disk.missing});
  }
  return IsStorage(heartbeat)
             ? CheckStorageName(heartbeat, holder, Records(), cluster)
             : CheckNetworkName(heartbeat, holder);
}

void Membership::NoteReports(
    const v1::HeartbeatRequest& heartbeat,
    const std::vector<std::optional<v1::DiskRecord>>& records, absl::Time now) {
  std::erase_if(nodes_, [now](const auto& entry) {
    return !IsStorage(entry.second.report) &&
           now - entry.second.last_heartbeat > kForgetAfter;
  });
  Node& node = NodeNamed(heartbeat.name(), now);
  node.report = heartbeat;
  node.report.clear_disks();
  node.last_heartbeat = now;
  node.waiting_disks = 0;
  for (Disk& disk : disks_) {
    if (disk.record.node() != heartbeat.name()) continue;
    disk.missing = !ReportsDisk(heartbeat, disk.record.serial());
    if (!disk.missing) continue;
    disk.report.Clear();
    disk.report.set_id(disk.record.id());
    disk.report.set_failure(absl::StrCat(
        "missing: ", heartbeat.name(), " does not have it; if it is gone for ",
        "good, run `segue replace --disk ", disk.record.id(), "`"));
  }
  for (int i = 0; i < heartbeat.disks_size(); ++i) {
    const std::optional<v1::DiskRecord>& record = records[i];
    if (!record.has_value()) {
      ++node.waiting_disks;
      continue;
    }
    Disk& disk = disks_[record->id()];
    disk.report = heartbeat.disks(i);
    // Until its node has stored its id, it cannot be reached by that.
    if (!ClaimsId(heartbeat, disk.report, cluster_) ||
        disk.report.id() != record->id()) {
      disk.report.clear_id();
      disk.report.set_failure("it is still joining");
    }
    if (ConditionOf(disk, now) == Condition::kUp) disk.last_up = now;
    if (!disk.busy_us.empty() &&
        disk.busy_us.back().first > heartbeat.uptime_us()) {
      disk.busy_us.clear();
    }
    disk.busy_us.emplace_back(heartbeat.uptime_us(), disk.report.busy_us());
    if (disk.busy_us.size() > kBusySamples) disk.busy_us.pop_front();
  }
}

// Writes those of the records that have changed.
absl::Status Membership::Store(const v1::ClusterRecord& cluster,
                               const std::vector<v1::DiskRecord>& disks,
                               absl::Time now) {
  RecordStore::Changes changes;
  {
    absl::ReaderMutexLock lock(&mutex_);
    if (cluster.SerializeAsString() != cluster_.SerializeAsString()) {
      changes.emplace_back(kClusterKey, cluster.SerializeAsString());
    }
    for (const v1::DiskRecord& record : disks) {
      std::string value = record.SerializeAsString();
      if (record.id() < disks_.size() &&
          value == disks_[record.id()].record.SerializeAsString()) {
        continue;
      }
      changes.emplace_back(kDiskKeyPrefix + KeyPart(record.id()),
                           std::move(value));
    }
  }
  if (changes.empty()) return absl::OkStatus();
  RETURN_IF_ERROR(store_.Write(changes));
  absl::MutexLock lock(&mutex_);
  cluster_ = cluster;
  for (const v1::DiskRecord& record : disks) Install(record, now);
  return absl::OkStatus();
}

void Membership::Install(const v1::DiskRecord& record, absl::Time now) {
  while (disks_.size() <= record.id()) {
    disks_.push_back({.last_up = now});
    disks_.back().record.set_id(static_cast<uint32_t>(disks_.size() - 1));
  }
  disks_[record.id()].record = record;
  NodeNamed(record.node(), now);
}

Membership::Node& Membership::NodeNamed(const std::string& name,
                                        absl::Time now) {
  const auto [found, added] = nodes_.try_emplace(name);
  Node& node = found->second;
  if (added) {
    node.id = NodeId(node_ids_++);
    node.report.set_name(name);
    node.report.set_role(v1::HeartbeatRequest::ROLE_STORAGE);
    node.last_heartbeat = now;
  }
  return node;
}

void Membership::SetFailing(DiskId disk, bool failing) {
  absl::MutexLock lock(&mutex_);
  disks_[disk.value()].failing = failing;
}

absl::Status Membership::EditDisks(
    const std::vector<DiskId>& disks,
    const std::function<void(v1::DiskRecord&)>& edit) {
  absl::MutexLock writing(&writer_);
  std::vector<v1::DiskRecord> records;
  for (DiskId disk : disks) {
    absl::ReaderMutexLock lock(&mutex_);
    const v1::DiskRecord& record = disks_[disk.value()].record;
    if (!record.node().empty()) edit(records.emplace_back(record));
  }
  return Store(cluster(), records, absl::InfinitePast());
}

absl::Status Membership::SetDraining(const std::vector<DiskId>& disks,
                                     bool draining) {
  return EditDisks(disks, [draining](v1::DiskRecord& record) {
    record.set_draining(draining);
  });
}

absl::Status Membership::Retire(DiskId disk) {
  LogInfo("disk retired", {{"disk", disk.value()}});
  return EditDisks({disk},
                   [](v1::DiskRecord& record) { record.set_retired(true); });
}

bool Membership::IsUnreadable(const Disk& disk, absl::Time now) const {
  const auto node = nodes_.find(disk.record.node());
  return disk.missing || !disk.report.failure().empty() ||
         node == nodes_.end() || now - node->second.last_heartbeat > kDownAfter;
}

absl::Status Membership::Replace(const std::vector<DiskId>& disks,
                                 absl::Time now) {
  for (DiskId disk : disks) {
    absl::ReaderMutexLock lock(&mutex_);
    if (disk.value() >= disks_.size() ||
        disks_[disk.value()].record.node().empty()) {
      return absl::NotFoundError(
          absl::StrCat("there is no disk ", disk.value()));
    }
    if (!IsUnreadable(disks_[disk.value()], now)) {
      return absl::FailedPreconditionError(absl::StrCat(
          "disk ", disk.value(),
          " is open; change the drive and restart its node first"));
    }
  }
  return EditDisks(disks, [](v1::DiskRecord& record) {
    LogInfo("disk replaced", {{"disk", record.id()}});
    record.set_retired(true);
    record.set_replaced(true);
  });
}

absl::Status Membership::Establish() {
  absl::MutexLock writing(&writer_);
  RETURN_IF_ERROR(CheckCatalogUsable());
  v1::ClusterRecord established = cluster();
  established.set_provisional(false);
  return Store(established, {}, absl::InfinitePast());
}

absl::Status Membership::MarkRecovered(
    const std::map<DiskId, bool>& unaccounted, uint32_t next_disk_id) {
  std::vector<DiskId> changed;
  for (const DiskInfo& disk : Disks(absl::InfinitePast())) {
    const auto found = unaccounted.find(disk.id);
    if (found != unaccounted.end() && found->second != disk.unaccounted) {
      changed.push_back(disk.id);
    }
  }
  RETURN_IF_ERROR(EditDisks(changed, [&unaccounted](v1::DiskRecord& record) {
    record.set_unaccounted(unaccounted.at(DiskId(record.id())));
  }));
  absl::MutexLock writing(&writer_);
  v1::ClusterRecord recovered = cluster();
  recovered.set_needs_recovery(false);
  recovered.set_next_disk_id(std::max(recovered.next_disk_id(), next_disk_id));
  return Store(recovered, {}, absl::InfinitePast());
}

Condition Membership::ConditionOf(const Disk& disk, absl::Time now) const {
  if (disk.record.retired() || disk.record.node().empty()) {
    return Condition::kRemoved;
  }
  if (now - nodes_.at(disk.record.node()).last_heartbeat > kDownAfter) {
    return Condition::kDown;
  }
  if (!disk.report.failure().empty()) return Condition::kFailed;
  // A leaving node, like a slow disk, is read only if no other copy will do.
  if (disk.report.slow() || nodes_.at(disk.record.node()).report.leaving()) {
    return Condition::kSlow;
  }
  return disk.failing ? Condition::kFailing : Condition::kUp;
}

DiskInfos Membership::Disks(absl::Time now) const {
  absl::ReaderMutexLock lock(&mutex_);
  DiskInfos infos;
  for (const Disk& disk : disks_) {
    DiskInfo& info =
        infos.emplace_back(DiskInfo{.id = DiskId(disk.record.id())});
    if (disk.record.node().empty()) continue;
    // A network node may have taken a retired node's name, and been forgotten.
    const auto node = nodes_.find(disk.record.node());
    if (node != nodes_.end()) {
      info.node = node->second.id;
      info.node_capacity = FromProto(node->second.report.capacity());
    }
    info.node_name = disk.record.node();
    info.address = disk.record.address();
    info.condition = ConditionOf(disk, now);
    info.last_up = disk.last_up;
    info.draining = disk.record.draining();
    info.unaccounted = disk.record.unaccounted();
    info.missing = disk.missing;
    // A node that cannot write its index has no room for new replicas.
    if (node != nodes_.end() && node->second.report.store_trouble().empty()) {
      info.free_bytes = disk.report.free_bytes();
    }
    info.capacity_bytes = disk.report.capacity_bytes();
    info.read_time = disk.report.read_time_us() > 0
                         ? absl::Microseconds(disk.report.read_time_us())
                         : default_read_time_;
    // A report from the network may hold any number, or none.
    if (const double share = disk.report.seek_share(); share > 0 && share < 1) {
      info.seek_share = share;
    }
  }
  return infos;
}

std::vector<DiskId> Membership::DisksOf(const std::string& node) const {
  absl::ReaderMutexLock lock(&mutex_);
  std::vector<DiskId> ids;
  for (const Disk& disk : disks_) {
    if (disk.record.node() == node) ids.emplace_back(disk.record.id());
  }
  return ids;
}

std::vector<DiskId> Membership::ReplaceableDisksOf(const std::string& node,
                                                   absl::Time now) const {
  std::vector<DiskId> ids = DisksOf(node);
  std::erase_if(ids, [this, now](DiskId id) {
    absl::ReaderMutexLock lock(&mutex_);
    const Disk& disk = disks_[id.value()];
    return disk.record.replaced() || !IsUnreadable(disk, now);
  });
  return ids;
}

v1::ClusterRecord Membership::cluster() const {
  absl::ReaderMutexLock lock(&mutex_);
  return cluster_;
}

absl::Status Membership::CheckCatalogUsable() const {
  if (!cluster().needs_recovery()) return absl::OkStatus();
  return absl::FailedPreconditionError(
      "the catalog has been lost; `segue recover` rebuilds it from the disks");
}

absl::Status Membership::CheckRecoverable() const {
  const v1::ClusterRecord current = cluster();
  if (!current.provisional() || current.needs_recovery())
    return absl::OkStatus();
  return absl::FailedPreconditionError(
      "only blank storage nodes have joined; start those that hold the clips, "
      "and run this again");
}

void Membership::Describe(absl::Time now, v1::GetStatusResponse& status) const {
  absl::ReaderMutexLock lock(&mutex_);
  for (const auto& [name, node] : nodes_) {
    v1::GetStatusResponse::Node& out = *status.add_nodes();
    *out.mutable_report() = node.report;
    out.set_waiting_disks(node.waiting_disks);
    out.set_up(now - node.last_heartbeat <= kDownAfter);
    if (out.up()) {
      status.set_streams(status.streams() + node.report.viewers().streams());
    }
  }
  for (const Disk& disk : disks_) {
    v1::GetStatusResponse::Disk& out = *status.add_disks();
    const Condition condition = ConditionOf(disk, now);
    out.set_id(disk.record.id());
    out.set_node(disk.record.node());
    out.set_state(kConditionNames[static_cast<int>(condition)]);
    if (condition == Condition::kSlow && !disk.report.slow()) {
      out.set_state("leaving");
    }
    out.set_draining(disk.record.draining());
    out.set_unaccounted(disk.record.unaccounted());
    *out.mutable_report() = disk.report;
    out.mutable_report()->set_path(disk.record.path());
    if (disk.busy_us.size() < 2 || condition >= Condition::kDown) continue;
    const auto [first, last] =
        std::pair(disk.busy_us.front(), disk.busy_us.back());
    out.set_busy(
        std::clamp(static_cast<double>(last.second - first.second) /
                       static_cast<double>(last.first - first.first + 1),
                   0.0, 1.0));
  }
  status.set_needs_recovery(cluster_.needs_recovery());
  status.set_epoch(cluster_.epoch());
  status.mutable_standbys()->Add(standbys_.begin(), standbys_.end());
}

}  // namespace segue
