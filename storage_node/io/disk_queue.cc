#include "storage_node/io/disk_queue.h"

#include <algorithm>
#include <utility>

namespace segue {
namespace {

// Once this many reads have overtaken it, a spare job runs if no read would be
// late because of it. After kMaxOvertakes it runs in any case.
constexpr int kOvertakesBeforeTurn = 100;
constexpr int kMaxOvertakes = 400;
// A write can go to no other disk, while most reads can. So it goes first when
// every deadline is beyond both of these, and the scheduler moves reads away.
constexpr absl::Duration kAmpleSlack = absl::Milliseconds(750);
constexpr int kAmpleSlackReads = 12;

std::shared_ptr<DiskJob> PopFront(std::deque<std::shared_ptr<DiskJob>>& jobs) {
  std::shared_ptr<DiskJob> job = std::move(jobs.front());
  jobs.pop_front();
  return job;
}

}  // namespace

void DiskQueue::Push(std::shared_ptr<DiskJob> job) {
  if (job->urgency == Urgency::kUrgent) {
    urgent_.push_back(std::move(job));
  } else if (job->urgency == Urgency::kSpare) {
    spare_.push_back(std::move(job));
  } else {
    const absl::Time deadline = job->deadline;
    timed_.emplace(deadline, std::move(job));
  }
}

void DiskQueue::Requeue(std::shared_ptr<DiskJob> job) {
  if (job->urgency == Urgency::kSpare) {
    if (job->promoted) overtakes_ = kOvertakesBeforeTurn;
    return spare_.push_front(std::move(job));
  }
  const absl::Time deadline = job->deadline;
  timed_.emplace_hint(timed_.lower_bound(deadline), deadline, std::move(job));
}

std::shared_ptr<DiskJob> DiskQueue::Pop(absl::Time now,
                                        absl::Duration read_time) {
  read_time_ = read_time;
  if (!urgent_.empty()) return PopFront(urgent_);
  if (spare_.empty()) overtakes_ = 0;
  const bool write_turn =
      !timed_.empty() && !spare_.empty() && spare_.front()->writes &&
      timed_.begin()->first >
          now + std::max(kAmpleSlack, read_time * kAmpleSlackReads);
  const bool spare_turn =
      timed_.empty() || write_turn || overtakes_ >= kMaxOvertakes ||
      (overtakes_ >= kOvertakesBeforeTurn &&
       timed_.begin()->first >
           now + read_time * static_cast<int64_t>(timed_.size() + 1));
  if (spare_turn) {
    overtakes_ = 0;
    spare_.front()->promoted = !timed_.empty() && !write_turn;
    return PopFront(spare_);
  }
  ++overtakes_;
  return std::move(timed_.extract(timed_.begin()).mapped());
}

bool DiskQueue::ShouldPreempt(const DiskJob& running) const {
  if (running.urgency == Urgency::kUrgent) return false;
  if (!urgent_.empty()) return true;
  if (running.urgency != Urgency::kSpare || running.promoted ||
      timed_.empty()) {
    return false;
  }
  // Each preemption wastes a seek, and a busy disk would preempt most spare
  // work several times. So a short job goes on if the reads behind it can wait.
  const DiskJob& first = *timed_.begin()->second;
  const int64_t jobs = static_cast<int64_t>(timed_.size()) + 2;
  return running.bytes > first.bytes ||
         first.deadline < first.queued_at + read_time_ * jobs;
}

}  // namespace segue
