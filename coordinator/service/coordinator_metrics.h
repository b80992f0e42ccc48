// A coordinator's figures for Prometheus.
#pragma once

#include <cstdint>
#include <memory>

#include "absl/synchronization/mutex.h"
#include "absl/time/time.h"
#include "common/metrics/metrics.h"
#include "coordinator/scheduling/policy.h"
#include "coordinator/scheduling/schedule_counts.h"
#include "segue/v1/coordinator.pb.h"

namespace segue {

// What a leader sees at one moment.
struct ClusterFigures {
  v1::GetStatusResponse status;
  ScheduleCounts counts;
  TableView table;
  absl::Time taken;
};

// The leader leaves its figures here, so a scrape waits neither for the
// schedule nor for the store. It outlives each term as leader. Safe to use
// from several threads.
class CoordinatorMetrics {
 public:
  void BeginLeading();
  void Publish(ClusterFigures figures);
  // A standby shows no figures of the cluster, so each has one source.
  void EndLeading();

  void AddTo(MetricsPage& page) const;

 private:
  mutable absl::Mutex mutex_;
  bool leading_ ABSL_GUARDED_BY(mutex_) = false;
  int64_t elections_won_ ABSL_GUARDED_BY(mutex_) = 0;
  std::shared_ptr<const ClusterFigures> figures_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace segue
