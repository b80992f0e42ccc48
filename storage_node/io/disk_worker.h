// The thread that works through one disk's queue.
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

// A long job is done in slices, and a more urgent one may cut in between two.
// The job that was cut seeks again when it goes on. Safe to use from any
// thread.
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
  // The job ends at its next slice, or when its turn comes.
  void Cancel(DiskJob& job);

  // Makes all work take `factor` times as long, to rehearse a failing disk.
  void SetSlowdown(double factor);
  Stats stats() const;

 private:
  void Work();
  // These run a job until it ends or must give way. They return its outcome if
  // it has ended.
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
  // Of the modelled drive. The thread's alone.
  double position_ = 0;
  absl::Time free_at_ = absl::InfinitePast();
  // What the file under it took for the latest read.
  absl::Duration real_read_time_;
  std::thread thread_;
};

}  // namespace segue
