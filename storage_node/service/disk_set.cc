#include "storage_node/service/disk_set.h"

#include <future>

#include "absl/strings/str_cat.h"
#include "common/model/leadership.h"
#include "common/runtime/log.h"
#include "common/runtime/status.h"

namespace segue {
namespace {

constexpr char kClusterKey[] = "cluster";
constexpr char kEpochKey[] = "epoch";
constexpr char kRemovedPrefix[] = "removed/";

}  // namespace

absl::StatusOr<std::unique_ptr<DiskSet>> DiskSet::Open(
    const std::string& folder, const std::vector<std::string>& paths,
    const DiskOptions& options) {
  std::unique_ptr<DiskSet> set(new DiskSet);
  ASSIGN_OR_RETURN(set->index_,
                   RecordStore::Open(folder + "/index", {"chunk-index", 1}));
  std::map<std::string, uint64_t> serial_at;
  std::map<uint64_t, uint32_t> ids;
  RETURN_IF_ERROR(set->index_->Scan(
      "disk/", [&](absl::string_view, absl::string_view value) -> absl::Status {
        ASSIGN_OR_RETURN(const auto disk, ParseRecord<v1::IndexedDisk>(value));
        if (!disk.has_id()) return absl::OkStatus();
        // Of the disks that have had a path, the latest has the highest id.
        uint64_t& serial = serial_at[disk.path()];
        if (serial == 0 || ids[serial] < disk.id()) serial = disk.serial();
        ids[disk.serial()] = disk.id();
        return absl::OkStatus();
      }));
  // All at once, since a new disk takes seconds to measure.
  std::vector<std::future<absl::StatusOr<std::unique_ptr<Disk>>>> opening;
  opening.reserve(paths.size());
  for (const std::string& given : paths) {
    opening.push_back(std::async(std::launch::async, Disk::Open,
                                 DataFileOf(given), std::ref(*set->index_),
                                 options));
  }
  for (size_t i = 0; i < paths.size(); ++i) {
    const std::string path = DataFileOf(paths[i]);
    auto disk = opening[i].get();
    if (disk.ok()) {
      set->disks_.push_back(*std::move(disk));
      continue;
    }
    if (!serial_at.contains(path)) return disk.status();
    LogWarning("disk failed", {{"cause", disk.status().message()}});
    v1::DiskReport& report = set->failed_.emplace_back();
    report.set_serial(serial_at[path]);
    report.set_path(path);
    report.set_failure(std::string(disk.status().message()));
  }
  absl::MutexLock lock(&set->mutex_);
  set->ids_ = std::move(ids);
  if (const auto stored = set->index_->Get(kClusterKey); stored.ok()) {
    ASSIGN_OR_RETURN(const auto cluster,
                     ParseRecord<v1::ClusterRecord>(*stored));
    set->cluster_ = cluster.id();
  }
  if (const auto stored = set->index_->Get(kEpochKey);
      !absl::IsNotFound(stored.status())) {
    RETURN_IF_ERROR(stored.status());
    ASSIGN_OR_RETURN(const auto seen, ParseRecord<v1::ClusterRecord>(*stored));
    set->epoch_ = seen.epoch();
  }
  return set;
}

void DiskSet::FillHeartbeat(v1::HeartbeatRequest& beat) const {
  for (const auto& disk : disks_) *beat.add_disks() = disk->Report();
  for (const v1::DiskReport& report : failed_) *beat.add_disks() = report;
  absl::MutexLock lock(&mutex_);
  beat.set_cluster(cluster_);
  beat.set_epoch(epoch_);
  for (v1::DiskReport& report : *beat.mutable_disks()) {
    const auto id = ids_.find(report.serial());
    if (id != ids_.end()) report.set_id(id->second);
  }
}

absl::Status DiskSet::AcceptEpoch(uint64_t epoch) {
  if (epoch == epoch_) return absl::OkStatus();
  RETURN_IF_ERROR(CheckEpochInRange(epoch));
  absl::MutexLock lock(&epoch_mutex_);
  if (epoch < epoch_) {
    return absl::FailedPreconditionError(
        absl::StrCat("the leader of epoch ", epoch,
                     " has been deposed by that of ", epoch_.load()));
  }
  v1::ClusterRecord seen;
  seen.set_epoch(epoch);
  RETURN_IF_ERROR(index_->Write({{kEpochKey, seen.SerializeAsString()}}));
  epoch_ = epoch;
  return absl::OkStatus();
}

absl::Status DiskSet::Join(const v1::HeartbeatResponse& response) {
  RETURN_IF_ERROR(AcceptEpoch(response.epoch()));
  v1::HeartbeatRequest beat;
  FillHeartbeat(beat);
  if (beat.disks_size() != response.disk_ids_size()) {
    return absl::InternalError("the coordinator numbered the wrong disks");
  }
  RecordStore::Changes changes;
  if (beat.cluster() != response.cluster()) {
    v1::ClusterRecord cluster;
    cluster.set_id(response.cluster());
    cluster.set_block_bytes(response.block_bytes());
    changes.emplace_back(kClusterKey, cluster.SerializeAsString());
  }
  for (int i = 0; i < beat.disks_size(); ++i) {
    const v1::DiskReport& report = beat.disks(i);
    if (report.has_id() && report.id() == response.disk_ids(i)) continue;
    v1::IndexedDisk disk;
    disk.set_serial(report.serial());
    disk.set_path(report.path());
    disk.set_id(response.disk_ids(i));
    changes.emplace_back(IndexedDiskKey(disk.serial()),
                         disk.SerializeAsString());
  }
  if (changes.empty()) return absl::OkStatus();
  RETURN_IF_ERROR(index_->Write(changes));
  absl::MutexLock lock(&mutex_);
  cluster_ = response.cluster();
  for (int i = 0; i < beat.disks_size(); ++i) {
    ids_[beat.disks(i).serial()] = response.disk_ids(i);
  }
  return absl::OkStatus();
}

absl::StatusOr<Disk*> DiskSet::Find(uint32_t id) const {
  absl::MutexLock lock(&mutex_);
  for (const auto& disk : disks_) {
    const auto found = ids_.find(disk->serial());
    if (found != ids_.end() && found->second == id) return disk.get();
  }
  return absl::UnavailableError(
      absl::StrCat("this node has no working disk ", id));
}

absl::StatusOr<Disk*> DiskSet::Find(uint32_t id, uint64_t epoch) {
  RETURN_IF_ERROR(AcceptEpoch(epoch));
  return Find(id);
}

absl::Status DiskSet::AddTombstone(ClipId clip) {
  if (IsRemoved(clip)) return absl::OkStatus();
  return index_->Write({{kRemovedPrefix + KeyPart(clip.value()), ""}});
}

bool DiskSet::IsRemoved(ClipId clip) const {
  return index_->Get(kRemovedPrefix + KeyPart(clip.value())).ok();
}

absl::StatusOr<std::vector<ClipId>> DiskSet::RemovedClips() const {
  std::vector<ClipId> clips;
  RETURN_IF_ERROR(index_->Scan(kRemovedPrefix,
                               [&](absl::string_view key, absl::string_view) {
                                 clips.emplace_back(LastKeyPart(key));
                                 return absl::OkStatus();
                               }));
  return clips;
}

}  // namespace segue
