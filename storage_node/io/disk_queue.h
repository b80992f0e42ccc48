// Decides the order of one disk's reads and writes.
#pragma once

#include <atomic>
#include <cstdint>
#include <deque>
#include <functional>
#include <map>
#include <memory>

#include "absl/status/status.h"
#include "absl/time/time.h"
#include "common/model/stream_contract.h"

namespace segue {

// One read or write of consecutive bytes.
struct DiskJob {
  Urgency urgency = Urgency::kSpare;
  absl::Time deadline;
  int64_t bytes = 0;
  bool writes = false;
  // Where a modelled drive seeks to, from 0 (outer edge) to 1 (inner edge).
  double arm_position = 0;
  // `transfer` does the I/O for pages `first` up to `end`, out of `pages`.
  int64_t pages = 1;
  std::function<absl::Status(int64_t first, int64_t end)> transfer;
  // Runs once: on the disk's thread, or inside Submit() if the queue is full.
  std::function<void(absl::Status)> done;
  std::atomic<bool> cancelled = false;

  // The rest is set by DiskWorker and DiskQueue.
  absl::Time queued_at;
  int64_t pages_moved = 0;
  // The fraction of the modelled transfer time that has passed.
  double progress = 0;
  // Spare work that was given a turn. Only urgent reads preempt it.
  bool promoted = false;
};

// Urgent reads (jumps) go first, in order of arrival; then reads for playback,
// earliest deadline first; then spare work, such as uploads and repair. Spare
// work still gets about one turn in 100 on a busy disk. Not thread-safe.
class DiskQueue {
 public:
  void Push(std::shared_ptr<DiskJob> job);
  // Puts a preempted job back, ahead of the others of equal priority.
  void Requeue(std::shared_ptr<DiskJob> job);
  // Takes the next job, which must exist. One block takes `read_time` to read.
  std::shared_ptr<DiskJob> Pop(absl::Time now, absl::Duration read_time);

  // Whether a queued job should interrupt the running one.
  bool ShouldPreempt(const DiskJob& running) const;
  size_t size() const { return urgent_.size() + timed_.size() + spare_.size(); }

 private:
  std::deque<std::shared_ptr<DiskJob>> urgent_;
  std::multimap<absl::Time, std::shared_ptr<DiskJob>> timed_;
  std::deque<std::shared_ptr<DiskJob>> spare_;
  // How many reads with deadlines have gone ahead of the first spare job.
  int overtakes_ = 0;
  // The `read_time` of the latest Pop().
  absl::Duration read_time_;
};

}  // namespace segue
