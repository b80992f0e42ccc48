// Carries out the RepairQueue's tasks: has the destination copy the chunks, and
// then records the new replicas in the catalog.
#pragma once

#include <functional>
#include <string>

#include "coordinator/replication/maintenance_env.h"
#include "coordinator/replication/repair_queue.h"

namespace segue {

class Repairer {
 public:
  // A disk's replicas are replaced once it has been out of use for `grace`.
  // `on_unreadable` is called with each possible source of a task that failed.
  // A draining disk that answers is not retired while `has_drops` is true of
  // it, since a retired disk is never told to free anything.
  Repairer(Catalog& catalog, MaintenanceEnv& env, absl::Duration grace,
           std::function<void(ClipId, Copy)> on_unreadable,
           std::function<bool(DiskId)> has_drops);

  RepairQueue& queue() { return queue_; }
  const RepairQueue& queue() const { return queue_; }
  // Plans the clips that have changed, retires drained disks, and starts tasks.
  void Poll();

  int64_t copied_blocks() const { return copied_blocks_; }
  // Why the latest task failed, if none has succeeded since.
  const std::string& last_error() const { return last_error_; }

 private:
  absl::Status StartTask(const RepairTask& task, const DiskInfos& disks);
  absl::Status RecordMoves(RepairTask task);
  void FinishTask(const RepairTask& task, absl::Status status);

  Catalog& catalog_;
  MaintenanceEnv& env_;
  const std::function<void(ClipId, Copy)> on_unreadable_;
  const std::function<bool(DiskId)> has_drops_;
  RepairQueue queue_;
  int64_t copied_blocks_ = 0;
  std::string last_error_;
};

}  // namespace segue
