#include "storage_node/service/disk_set.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "common/model/leadership.h"
#include "common/runtime/log.h"
#include "common/runtime/status.h"
#include "storage_node/chunks/chunk_index.h"

namespace segue {
namespace {

constexpr char kClusterKey[] = "cluster";
constexpr char kEpochKey[] = "epoch";

bool MayHaveChunks(const RecordStore& index) {
  return !index
              .Scan("chunk/",
                    [](absl::string_view, absl::string_view) {
                      return absl::CancelledError("one is enough");
                    })
              .ok();
}

bool IsEmpty(const v1::DiskReport& disk) {
  return disk.free_bytes() == disk.capacity_bytes();
}

}  // namespace

absl::StatusOr<std::unique_ptr<DiskSet>> DiskSet::Open(
    const std::string& folder, const std::vector<std::string>& paths,
    const DiskOptions& options) {
  std::unique_ptr<DiskSet> set(new DiskSet);
  ASSIGN_OR_RETURN(set->index_, OpenChunkIndex(folder));
  ASSIGN_OR_RETURN(set->finder_,
                   DiskFinder::Open(*set->index_, paths, options));
  absl::MutexLock lock(&set->mutex_);
  if (const auto stored = set->index_->Get(kClusterKey);
      !absl::IsNotFound(stored.status())) {
    RETURN_IF_ERROR(stored.status());
    ASSIGN_OR_RETURN(set->cluster_, ParseRecord<v1::ClusterRecord>(*stored));
  }
  // The chunks may be on a disk that is not open, which no report would show.
  if (MayHaveChunks(*set->index_)) set->cluster_.set_provisional(false);
  if (const auto stored = set->index_->Get(kEpochKey);
      !absl::IsNotFound(stored.status())) {
    RETURN_IF_ERROR(stored.status());
    ASSIGN_OR_RETURN(const auto seen, ParseRecord<v1::ClusterRecord>(*stored));
    set->epoch_ = seen.epoch();
  }
  return set;
}

void DiskSet::FillHeartbeat(v1::HeartbeatRequest& beat) const {
  finder_->AddReports(beat);
  absl::MutexLock lock(&mutex_);
  beat.set_cluster(cluster_.id());
  beat.set_provisional(cluster_.provisional() &&
                       std::ranges::all_of(beat.disks(), IsEmpty));
  beat.set_next_disk_id(cluster_.next_disk_id());
  beat.set_epoch(epoch_);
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

absl::Status DiskSet::Join(const v1::HeartbeatRequest& sent,
                           const v1::HeartbeatResponse& response) {
  RETURN_IF_ERROR(AcceptEpoch(response.epoch()));
  if (response.disk_ids().empty()) {
    return absl::FailedPreconditionError(
        "the catalog is lost, so new disks wait for `segue recover`");
  }
  v1::ClusterRecord cluster;
  cluster.set_id(response.cluster());
  cluster.set_block_bytes(response.block_bytes());
  cluster.set_provisional(response.provisional());
  cluster.set_next_disk_id(response.next_disk_id());
  RecordStore::Changes changes;
  {
    absl::MutexLock lock(&mutex_);
    if (cluster.SerializeAsString() != cluster_.SerializeAsString()) {
      changes.emplace_back(kClusterKey, cluster.SerializeAsString());
    }
  }
  RETURN_IF_ERROR(finder_->Join(sent, response, std::move(changes)));
  absl::MutexLock lock(&mutex_);
  cluster_ = cluster;
  return absl::OkStatus();
}

absl::StatusOr<Disk*> DiskSet::Find(uint32_t id) const {
  if (Disk* const disk = finder_->Find(id)) return disk;
  return absl::UnavailableError(
      absl::StrCat("this node has no working disk ", id));
}

absl::StatusOr<Disk*> DiskSet::Find(uint32_t id, uint64_t epoch) {
  RETURN_IF_ERROR(AcceptEpoch(epoch));
  return Find(id);
}

}  // namespace segue
