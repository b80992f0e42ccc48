// Carries out the RepairPlan.
#pragma once

#include <functional>
#include <string>

#include "coordinator/cluster_state.h"
#include "coordinator/repair_plan.h"

namespace segue {

class Repairer {
 public:
  // `on_unreadable` is told of the copies that a task could not read.
  Repairer(ClusterState& cluster, absl::Duration grace,
           std::function<void(ClipId, Copy)> on_unreadable);

  RepairPlan& plan() { return plan_; }
  // Surveys if anything has changed, and starts what can be started.
  void Poll();

  int64_t copied_blocks() const { return copied_blocks_; }
  // Why the latest task failed, if none has succeeded since.
  const std::string& trouble() const { return trouble_; }

 private:
  void Tick();
  void RetireDrained(const DiskInfos& disks);
  absl::Status Begin(const RepairTask& task, const DiskInfos& disks);
  void End(const RepairTask& task, absl::Status status);

  ClusterState& cluster_;
  const std::function<void(ClipId, Copy)> on_unreadable_;
  RepairPlan plan_;
  uint64_t surveyed_version_ = 0;
  absl::Time no_survey_before_ = absl::InfinitePast();
  int64_t copied_blocks_ = 0;
  std::string trouble_;
  Timer timer_;
};

}  // namespace segue
