// The threads that run one disk's jobs, in the order that DiskQueue decides.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <thread>
#include <vector>

#include "absl/synchronization/mutex.h"
#include "common/model/disk_model.h"
#include "storage_node/io/disk_queue.h"
#include "storage_node/io/read_ring.h"
#include "storage_node/io/service_times.h"

namespace segue {

// A long job runs in slices, and a more urgent job may preempt it between two.
// A modelled disk also sleeps for as long as its DiskModel says that the job
// takes. A real disk runs as many jobs at once as its model's queue depth. Safe
// to use from any thread.
class DiskWorker {
 public:
  struct Stats {
    absl::Duration read_time;
    double seek_share = 0;
    bool slow = false;
    // The time for which any job was in flight.
    absl::Duration busy;
    int64_t reads = 0;
    int64_t errors = 0;
    bool idle = false;
  };

  // `ring` is for a real disk, and has a slot for each unit of the queue depth.
  // Without it, each job in flight has a thread.
  DiskWorker(DiskModel model, int64_t block_bytes,
             std::unique_ptr<ReadRing> ring = nullptr);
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
  class RingLoop;

  // A job's turn on a real disk, from its seek until it ends or is preempted.
  struct Turn {
    std::shared_ptr<DiskJob> job;
    // The bytes and the time of its slices so far, and its share of that time
    // among the jobs in flight.
    int64_t bytes = 0;
    absl::Duration took;
    absl::Duration share;
    // The slice in flight, which begins at `job->moved`.
    int64_t slice_end = 0;
    absl::Time began;
    absl::Duration shared_clock_began;
    double slowdown = 1;
  };

  void Work();
  void WorkWithRing();
  // Null if the queue is empty. With `wait`, that happens only when stopping.
  std::shared_ptr<DiskJob> Take(bool wait);
  // Ends a job from Take(), or requeues it if there is no outcome.
  void Release(std::shared_ptr<DiskJob> job,
               std::optional<absl::Status> outcome);
  bool MustStop(const DiskJob& job) const ABSL_SHARED_LOCKS_REQUIRED(mutex_);
  static void SendPart(DiskJob& job);

  // Runs a job and returns its result, or nothing if it had to stop early.
  std::optional<absl::Status> RunModelled(DiskJob& job);
  // Waits while the modelled drive moves the job up to its next stop, or to the
  // end of the slice in which it must stop. Returns false in the second case.
  bool AwaitModelledTransfer(DiskJob& job, bool after_seek);

  void BeginSlice(Turn& turn);
  // Does the slice's I/O on the calling thread.
  static absl::Status TransferSlice(const Turn& turn);
  void EndSlice(Turn& turn);
  // Sends the part that the slice completed, if any. Returns whether the turn
  // goes on; otherwise its job has been released.
  bool Continue(Turn& turn, const absl::Status& status);
  void AdvanceClocks(absl::Time now) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  const DiskModel model_;
  const int64_t block_bytes_;
  const int64_t slice_bytes_;
  const std::unique_ptr<ReadRing> ring_;
  mutable absl::Mutex mutex_;
  DiskQueue queue_ ABSL_GUARDED_BY(mutex_);
  ServiceTimes times_ ABSL_GUARDED_BY(mutex_);
  Stats stats_ ABSL_GUARDED_BY(mutex_);
  int64_t queued_write_bytes_ ABSL_GUARDED_BY(mutex_) = 0;
  double slowdown_ ABSL_GUARDED_BY(mutex_) = 1;
  bool stopping_ ABSL_GUARDED_BY(mutex_) = false;
  // The jobs between Take() and Release().
  int taken_ ABSL_GUARDED_BY(mutex_) = 0;
  // The ring's thread has a free slot, and waits in the kernel.
  bool wake_ring_ ABSL_GUARDED_BY(mutex_) = false;
  // The slices in flight on a real disk. `shared_clock_` runs that many times
  // slower than real time, and was last advanced at `clocks_at_`.
  int in_flight_ ABSL_GUARDED_BY(mutex_) = 0;
  absl::Duration shared_clock_ ABSL_GUARDED_BY(mutex_);
  absl::Time clocks_at_ ABSL_GUARDED_BY(mutex_);
  // The state of the modelled drive. Only its one thread uses it.
  double position_ = 0;
  absl::Time free_at_ = absl::InfinitePast();
  // How long the real file under the model took for a block of the latest read.
  absl::Duration real_read_time_;
  std::vector<std::thread> threads_;
};

}  // namespace segue
