// Owns a storage node's disks, and the index (a RocksDB store) that they share.
#pragma once

#include <atomic>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/synchronization/mutex.h"
#include "common/kv/record_store.h"
#include "segue/v1/coordinator.pb.h"
#include "storage_node/service/disk.h"

namespace segue {

// Safe to use from several threads.
class DiskSet {
 public:
  // A disk that the node has used before and now cannot open is reported as
  // failed, and the rest serve. Trouble with a new one is an error.
  static absl::StatusOr<std::unique_ptr<DiskSet>> Open(
      const std::string& folder, const std::vector<std::string>& paths,
      const DiskOptions& options);

  void FillHeartbeat(v1::HeartbeatRequest& beat) const;
  // Stores the cluster id, epoch and disk ids from the coordinator's answer to
  // a heartbeat, if they are new.
  absl::Status Join(const v1::HeartbeatResponse& response);

  // Fences off deposed leaders: an epoch below the highest seen so far is
  // FailedPrecondition. A higher one is durable when this returns.
  absl::Status AcceptEpoch(uint64_t epoch);

  absl::StatusOr<Disk*> Find(uint32_t id) const;
  // The same after AcceptEpoch(), for a request from a coordinator.
  absl::StatusOr<Disk*> Find(uint32_t id, uint64_t epoch);
  const std::vector<std::unique_ptr<Disk>>& disks() const { return disks_; }

  // Stores a tombstone, so that a rebuilt catalog does not revive the clip from
  // a disk that missed its removal.
  absl::Status AddTombstone(ClipId clip);
  bool IsRemoved(ClipId clip) const;
  absl::StatusOr<std::vector<ClipId>> RemovedClips() const;

 private:
  DiskSet() = default;

  std::unique_ptr<RecordStore> index_;
  std::vector<std::unique_ptr<Disk>> disks_;
  std::vector<v1::DiskReport> failed_;
  // Held while a new epoch is stored.
  absl::Mutex epoch_mutex_;
  std::atomic<uint64_t> epoch_ = 0;
  mutable absl::Mutex mutex_;
  uint64_t cluster_ ABSL_GUARDED_BY(mutex_) = 0;
  // The id that the coordinator gave to each disk, by the disk's serial number.
  std::map<uint64_t, uint32_t> ids_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace segue
