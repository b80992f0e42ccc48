// The order in which one disk does its work.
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
  // For modelled disks.
  double arm_position = 0;
  // Moves the job's pages from `first` up to `end`. There are `pages` in all.
  int64_t pages = 1;
  std::function<absl::Status(int64_t first, int64_t end)> transfer;
  // Runs once, on the disk's thread.
  std::function<void(absl::Status)> done;
  std::atomic<bool> cancelled = false;

  // Kept by the disk.
  absl::Time queued_at;
  int64_t pages_moved = 0;
  // The share of its modelled transfer time that it has had.
  double progress = 0;
  // It runs in the reserved share, so it gives way only to urgent reads.
  bool promoted = false;
};

// Urgent reads first, then by deadline, then spare work. So that spare work
// ends even on a full disk, it also gets one turn in about 100.
class DiskQueue {
 public:
  void Push(std::shared_ptr<DiskJob> job);
  // A job that was cut short goes before its equals.
  void PushBack(std::shared_ptr<DiskJob> job);
  // Not when empty. `read_time` is what one more read would cost the others.
  std::shared_ptr<DiskJob> Pop(absl::Time now, absl::Duration read_time);

  // Whether something here should cut into this job.
  bool Interrupts(const DiskJob& running) const;
  size_t size() const { return urgent_.size() + timed_.size() + spare_.size(); }

 private:
  std::deque<std::shared_ptr<DiskJob>> urgent_;
  std::multimap<absl::Time, std::shared_ptr<DiskJob>> timed_;
  std::deque<std::shared_ptr<DiskJob>> spare_;
  // Jobs that have gone ahead of the first spare one.
  int overtakes_ = 0;
  // As of the latest Pop().
  absl::Duration read_time_;
};

}  // namespace segue
