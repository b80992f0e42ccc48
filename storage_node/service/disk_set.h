// Owns a storage node's disks, and the index (a RocksDB store) that they share.
#pragma once

#include <atomic>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/synchronization/mutex.h"
#include "common/kv/record_store.h"
#include "segue/v1/coordinator.pb.h"
#include "segue/v1/records.pb.h"
#include "storage_node/service/disk.h"
#include "storage_node/service/disk_finder.h"

namespace segue {

// Safe to use from several threads.
class DiskSet {
 public:
  // See DiskFinder for how `paths` become disks.
  static absl::StatusOr<std::unique_ptr<DiskSet>> Open(
      const std::string& folder, const std::vector<std::string>& paths,
      const DiskOptions& options);

  void FillHeartbeat(v1::HeartbeatRequest& beat) const;
  // Stores the cluster, epoch and disk ids from the coordinator's answer to the
  // heartbeat `sent`, if they are new.
  absl::Status Join(const v1::HeartbeatRequest& sent,
                    const v1::HeartbeatResponse& response);
  // See DiskFinder::Retry().
  void RetryFailedDisks() { finder_->Retry(); }

  // Fences off deposed leaders: an epoch below the highest seen so far is
  // FailedPrecondition. A higher one is durable when this returns.
  absl::Status AcceptEpoch(uint64_t epoch);

  absl::StatusOr<Disk*> Find(uint32_t id) const;
  // The same after AcceptEpoch(), for a request from a coordinator.
  absl::StatusOr<Disk*> Find(uint32_t id, uint64_t epoch);
  // The disks that are open now. They stay valid for as long as this set.
  std::vector<Disk*> disks() const { return finder_->OpenDisks(); }
  RecordStore& index() const { return *index_; }

 private:
  DiskSet() = default;

  std::unique_ptr<RecordStore> index_;
  std::unique_ptr<DiskFinder> finder_;
  // Held while a new epoch is stored.
  absl::Mutex epoch_mutex_;
  std::atomic<uint64_t> epoch_ = 0;
  mutable absl::Mutex mutex_;
  v1::ClusterRecord cluster_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace segue
