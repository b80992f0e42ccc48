// The thread that runs one disk's jobs, in the order that DiskQueue decides.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <thread>

#include "absl/synchronization/mutex.h"
#include "common/model/disk_model.h"
#include "storage_node/io/disk_queue.h"
#include "storage_node/io/service_times.h"

namespace segue {

// A long job runs in slices, and a more urgent job may preempt it between two.
// A modelled disk also sleeps for as long as its DiskModel says that the job
// takes. Safe to use from any thread.
class DiskWorker {
 public:
  struct Stats {
    absl::Duration read_time;
    bool slow = false;
    absl::Duration busy;
    int64_t reads = 0;
    int64_t errors = 0;
    bool idle = false;
  };

  DiskWorker(DiskModel model, int64_t block_bytes);
  // Cancels the queued jobs.
  ~DiskWorker();

  // Fails the job at once if the queue is full.
  void Submit(std::shared_ptr<DiskJob> job);
  // The job ends as Cancelled after its current slice, or when its turn comes.
  void Cancel(DiskJob& job);

  // Makes all work take `factor` times as long, to rehearse a failing disk.
  void SetSlowdown(double factor);
  Stats stats() const;

 private:
  void Work();
  // These run a job and return its result, or nothing if it had to stop early.
  std::optional<absl::Status> RunModelled(DiskJob& job);
  std::optional<absl::Status> RunReal(DiskJob& job);
  bool MustStop(const DiskJob& job) const ABSL_SHARED_LOCKS_REQUIRED(mutex_);

  const DiskModel model_;
  const int64_t block_bytes_;
  mutable absl::Mutex mutex_;
  DiskQueue queue_ ABSL_GUARDED_BY(mutex_);
  ServiceTimes times_ ABSL_GUARDED_BY(mutex_);
  Stats stats_ ABSL_GUARDED_BY(mutex_);
  int64_t queued_write_bytes_ ABSL_GUARDED_BY(mutex_) = 0;
  double slowdown_ ABSL_GUARDED_BY(mutex_) = 1;
  bool stopping_ ABSL_GUARDED_BY(mutex_) = false;
  // The state of the modelled drive. Only the worker thread uses it.
  double position_ = 0;
  absl::Time free_at_ = absl::InfinitePast();
  // How long the real file under the model took for the latest read.
  absl::Duration real_read_time_;
  std::thread thread_;
};

}  // namespace segue
