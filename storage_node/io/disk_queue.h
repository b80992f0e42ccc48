// Decides the order of one disk's reads and writes.
#pragma once

#include <cstdint>
#include <deque>
#include <map>
#include <memory>
#include <optional>

#include "absl/time/time.h"
#include "common/model/read_cost.h"
#include "storage_node/io/disk_job.h"

namespace segue {

// Urgent reads (jumps) go first, in order of arrival; then what is left of
// those that were cut after their urgent bytes; then reads for playback,
// earliest deadline first; then spare work, such as uploads and repair. Spare
// work still gets about one turn in 100 on a busy disk. Not thread-safe.
class DiskQueue {
 public:
  void Push(std::shared_ptr<DiskJob> job);
  // Puts a preempted job back, ahead of the others of equal priority.
  void Requeue(std::shared_ptr<DiskJob> job);
  // Takes the next job, which must exist. `cost` is the disk's present speed.
  std::shared_ptr<DiskJob> Pop(absl::Time now, const ReadCost& cost);

  // Whether a queued job should interrupt the running one.
  bool ShouldPreempt(const DiskJob& running) const;
  // When the first of the waiting urgent reads arrived.
  std::optional<absl::Time> UrgentSince() const;
  size_t size() const {
    return urgent_.size() + cut_.size() + timed_.size() + spare_.size();
  }

 private:
  using JobsByTime = std::multimap<absl::Time, std::shared_ptr<DiskJob>>;

  // The disk time that all of `timed_` needs.
  absl::Duration TimedBacklog() const;

  std::deque<std::shared_ptr<DiskJob>> urgent_;
  // By arrival.
  JobsByTime cut_;
  // By deadline.
  JobsByTime timed_;
  std::deque<std::shared_ptr<DiskJob>> spare_;
  // The bytes that `timed_` has left to move.
  int64_t timed_bytes_ = 0;
  // How many reads with deadlines have gone ahead of the first spare job.
  int overtakes_ = 0;
  // The `cost` of the latest Pop().
  ReadCost cost_;
};

}  // namespace segue
