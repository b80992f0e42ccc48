// A storage node's disks, and the index that they share.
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

  void Describe(v1::HeartbeatRequest& beat) const;
  // Stores the cluster, the epoch and the disk ids that answer Describe(), if
  // they are new.
  absl::Status Join(const v1::HeartbeatResponse& response);

  // FailedPrecondition for the epoch of a deposed leader. A higher one than it
  // has seen is durable when this returns.
  absl::Status Obey(uint64_t epoch);

  absl::StatusOr<Disk*> Find(uint32_t id) const;
  // For a coordinator's order.
  absl::StatusOr<Disk*> Find(uint32_t id, uint64_t epoch);
  const std::vector<std::unique_ptr<Disk>>& disks() const { return disks_; }

  // So that a rebuilt catalog does not revive a clip from a disk that missed
  // its removal.
  absl::Status RememberRemoved(ClipId clip);
  bool IsRemoved(ClipId clip) const;
  absl::StatusOr<std::vector<ClipId>> RemovedClips() const;

 private:
  DiskSet() = default;

  std::unique_ptr<RecordStore> index_;
  std::vector<std::unique_ptr<Disk>> disks_;
  std::vector<v1::DiskReport> failed_;
  // Held while a new epoch is stored.
  absl::Mutex raising_;
  std::atomic<uint64_t> epoch_ = 0;
  mutable absl::Mutex mutex_;
  uint64_t cluster_ ABSL_GUARDED_BY(mutex_) = 0;
  // By serial.
  std::map<uint64_t, uint32_t> ids_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace segue
