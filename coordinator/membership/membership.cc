#include "coordinator/membership/membership.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "common/model/clip_record.h"
#include "common/model/leadership.h"
#include "common/runtime/log.h"
#include "common/runtime/random.h"
#include "common/runtime/status.h"

namespace segue {
namespace {

// This is six heartbeats. Failed reads show a dead node much sooner.
constexpr absl::Duration kDownAfter = absl::Milliseconds(1500);
// Network nodes hold nothing, so one that stays away is forgotten.
constexpr absl::Duration kForgetAfter = absl::Minutes(10);
constexpr size_t kBusySamples = 12;
constexpr uint32_t kMaxDisks = 1 << 16;

constexpr const char* kConditionNames[] = {"up",     "slow", "failing",
                                           "failed", "down", "removed"};

bool ReportsDisk(const v1::HeartbeatRequest& heartbeat, uint64_t serial) {
  return std::any_of(
      heartbeat.disks().begin(), heartbeat.disks().end(),
      [serial](const v1::DiskReport& disk) { return disk.serial() == serial; });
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
  absl::MutexLock writing(&writer_);
  v1::ClusterRecord cluster;
  std::vector<v1::DiskRecord> records;
  {
    absl::ReaderMutexLock lock(&mutex_);
    RETURN_IF_ERROR(CheckHeartbeat(heartbeat, now));
    cluster = cluster_;
    records = RecordsFor(heartbeat);
  }
  if (cluster.id() == 0 && !heartbeat.disks().empty()) {
    cluster.set_id(heartbeat.cluster() != 0 ? heartbeat.cluster() : RandomId());
    cluster.set_needs_recovery(heartbeat.cluster() != 0);
  }
  if (heartbeat.epoch() > cluster.epoch())
    cluster.set_epoch(heartbeat.epoch() + 1);
  RETURN_IF_ERROR(Store(cluster, records, now));

  v1::HeartbeatResponse response;
  response.set_cluster(cluster.id());
  response.set_epoch(cluster.epoch());
  response.set_block_bytes(cluster.block_bytes());
  absl::MutexLock lock(&mutex_);
  std::erase_if(nodes_, [now](const auto& entry) {
    return entry.second.report.role() == v1::HeartbeatRequest::ROLE_NETWORK &&
           now - entry.second.last_heartbeat > kForgetAfter;
  });
  Node& node = NodeNamed(heartbeat.name(), now);
  node.report = heartbeat;
  node.report.clear_disks();
  node.last_heartbeat = now;
  for (int i = 0; i < heartbeat.disks_size(); ++i) {
    response.add_disk_ids(records[i].id());
    Disk& disk = disks_[records[i].id()];
    disk.report = heartbeat.disks(i);
    // Until its node has stored its id, it cannot be reached by that.
    if (!disk.report.has_id()) disk.report.set_failure("it is still joining");
    if (ConditionOf(disk, now) == Condition::kUp) disk.last_up = now;
    if (!disk.busy_us.empty() &&
        disk.busy_us.back().first > heartbeat.uptime_us()) {
      disk.busy_us.clear();
    }
    disk.busy_us.emplace_back(heartbeat.uptime_us(), disk.report.busy_us());
    if (disk.busy_us.size() > kBusySamples) disk.busy_us.pop_front();
  }
  return response;
}

absl::Status Membership::CheckHeartbeat(const v1::HeartbeatRequest& heartbeat,
                                        absl::Time now) const {
  RETURN_IF_ERROR(CheckName(heartbeat.name()));
  RETURN_IF_ERROR(CheckEpochInRange(heartbeat.epoch()));
  if (heartbeat.cluster() != 0 && cluster_.id() != 0 &&
      heartbeat.cluster() != cluster_.id()) {
    return absl::FailedPreconditionError(absl::StrCat(
        "the disks of ", heartbeat.name(), " belong to another cluster"));
  }
  for (const v1::DiskReport& report : heartbeat.disks()) {
    const bool taken = report.has_id() && report.id() < disks_.size() &&
                       !disks_[report.id()].record.node().empty() &&
                       disks_[report.id()].record.serial() != report.serial();
    if (taken || report.id() >= kMaxDisks || disks_.size() >= kMaxDisks) {
      return absl::FailedPreconditionError(absl::StrCat(
          report.path(), " cannot have the disk number ", report.id()));
    }
  }
  // A node that has restarted on another port has the same disks. One that has
  // not is a second node of that name, or must wait until the first is down.
  const auto known = nodes_.find(heartbeat.name());
  if (!heartbeat.disks().empty() && known != nodes_.end() &&
      known->second.report.address() != heartbeat.address() &&
      now - known->second.last_heartbeat < kDownAfter &&
      std::none_of(disks_.begin(), disks_.end(), [&](const Disk& disk) {
        return ReportsDisk(heartbeat, disk.record.serial());
      })) {
    return absl::AlreadyExistsError(
        absl::StrCat("another node is named ", heartbeat.name(), ", at ",
                     known->second.report.address()));
  }
  return absl::OkStatus();
}

std::vector<v1::DiskRecord> Membership::RecordsFor(
    const v1::HeartbeatRequest& heartbeat) const {
  std::vector<v1::DiskRecord> records;
  auto next_id = static_cast<uint32_t>(disks_.size());
  for (const v1::DiskReport& report : heartbeat.disks()) {
    if (report.has_id()) next_id = std::max(next_id, report.id() + 1);
  }
  for (const v1::DiskReport& report : heartbeat.disks()) {
    const auto known =
        report.has_id() && report.id() < disks_.size()
            ? disks_.begin() + report.id()
            : std::find_if(disks_.begin(), disks_.end(), [&](const Disk& disk) {
                return disk.record.serial() == report.serial();
              });
    v1::DiskRecord& record = records.emplace_back();
    if (known != disks_.end()) {
      record = known->record;
    } else {
      record.set_id(report.has_id() ? report.id() : next_id++);
    }
    // A disk that comes with an id that this catalog never gave out may hold
    // clips that the catalog lacks.
    if (record.node().empty()) record.set_unaccounted(report.has_id());
    record.set_serial(report.serial());
    record.set_node(heartbeat.name());
    record.set_address(heartbeat.address());
    record.set_path(report.path());
    // A disk that was only missing rejoins; a drained one stays out.
    if (!record.draining()) record.set_retired(false);
  }
  for (const Disk& disk : disks_) {
    if (disk.record.node() == heartbeat.name() &&
        !ReportsDisk(heartbeat, disk.record.serial())) {
      records.emplace_back(disk.record).set_retired(true);
    }
  }
  return records;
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
  NodeNamed(record.node(), now).report.set_address(record.address());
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
    edit(records.emplace_back(disks_[disk.value()].record));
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
  LogInfo("disk drained", {{"disk", disk.value()}});
  return EditDisks({disk},
                   [](v1::DiskRecord& record) { record.set_retired(true); });
}

absl::Status Membership::MarkRecovered(
    const std::map<DiskId, bool>& unaccounted) {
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
    info.node = nodes_.at(disk.record.node()).id;
    info.address = disk.record.address();
    info.condition = ConditionOf(disk, now);
    info.last_up = disk.last_up;
    info.draining = disk.record.draining();
    info.unaccounted = disk.record.unaccounted();
    info.free_bytes = disk.report.free_bytes();
    info.capacity_bytes = disk.report.capacity_bytes();
    info.read_time = disk.report.read_time_us() > 0
                         ? absl::Microseconds(disk.report.read_time_us())
                         : default_read_time_;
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

v1::ClusterRecord Membership::cluster() const {
  absl::ReaderMutexLock lock(&mutex_);
  return cluster_;
}

absl::Status Membership::CheckCatalogUsable() const {
  if (!cluster().needs_recovery()) return absl::OkStatus();
  return absl::FailedPreconditionError(
      "the catalog has been lost; `segue recover` rebuilds it from the disks");
}

void Membership::Describe(absl::Time now, v1::GetStatusResponse& status) const {
  absl::ReaderMutexLock lock(&mutex_);
  for (const auto& [name, node] : nodes_) {
    v1::GetStatusResponse::Node& out = *status.add_nodes();
    *out.mutable_report() = node.report;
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
