// Carries out the RepairQueue. Pure but for its MaintenanceEnv.
#pragma once

#include <functional>
#include <string>

#include "coordinator/replication/maintenance_env.h"
#include "coordinator/replication/repair_queue.h"

namespace segue {

class Repairer {
 public:
  // `on_unreadable` is told of the copies that a task could not read.
  Repairer(Catalog& catalog, MaintenanceEnv& env, absl::Duration grace,
           std::function<void(ClipId, Copy)> on_unreadable);

  RepairQueue& plan() { return plan_; }
  const RepairQueue& plan() const { return plan_; }
  // Surveys what has changed, retires drained disks, and starts what can be
  // started.
  void Poll();

  int64_t copied_blocks() const { return copied_blocks_; }
  // Why the latest task failed, if none has succeeded since.
  const std::string& trouble() const { return trouble_; }

 private:
  absl::Status Begin(const RepairTask& task, const DiskInfos& disks);
  // Puts the new copies in the catalog.
  absl::Status Record(RepairTask task);
  void End(const RepairTask& task, absl::Status status);

  Catalog& catalog_;
  MaintenanceEnv& env_;
  const std::function<void(ClipId, Copy)> on_unreadable_;
  RepairQueue plan_;
  int64_t copied_blocks_ = 0;
  std::string trouble_;
};

}  // namespace segue
