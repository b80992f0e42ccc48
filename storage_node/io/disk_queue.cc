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
    timed_bytes_ += job->bytes_left();
    const absl::Time deadline = job->deadline;
    timed_.emplace(deadline, std::move(job));
  }
}

void DiskQueue::Requeue(std::shared_ptr<DiskJob> job) {
  if (job->urgency == Urgency::kSpare) {
    if (job->promoted) overtakes_ = kOvertakesBeforeTurn;
    spare_.push_front(std::move(job));
  } else if (job->urgency == Urgency::kUrgent) {
    const absl::Time arrival = job->queued_at;
    cut_.emplace(arrival, std::move(job));
  } else {
    timed_bytes_ += job->bytes_left();
    const absl::Time deadline = job->deadline;
    timed_.emplace_hint(timed_.lower_bound(deadline), deadline, std::move(job));
  }
}

std::shared_ptr<DiskJob> DiskQueue::Pop(absl::Time now, const ReadCost& cost) {
  cost_ = cost;
  if (!urgent_.empty()) return PopFront(urgent_);
  if (!cut_.empty()) return std::move(cut_.extract(cut_.begin()).mapped());
  if (timed_.empty()) {
    overtakes_ = 0;
    spare_.front()->promoted = false;
    return PopFront(spare_);
  }
  if (spare_.empty()) {
    overtakes_ = 0;
  } else {
    DiskJob& spare = *spare_.front();
    const absl::Duration slack = timed_.begin()->first - now;
    const absl::Duration backlog = TimedBacklog();
    const absl::Duration mean_read = backlog / std::ssize(timed_);
    const bool write_turn =
        spare.writes &&
        slack > std::max(kAmpleSlack, mean_read * kAmpleSlackReads);
    if (write_turn || overtakes_ >= kMaxOvertakes ||
        (overtakes_ >= kOvertakesBeforeTurn &&
         slack > backlog + cost.Of(spare.bytes_left()))) {
      overtakes_ = 0;
      spare.promoted = !write_turn;
      return PopFront(spare_);
    }
  }
  ++overtakes_;
  timed_bytes_ -= timed_.begin()->second->bytes_left();
  return std::move(timed_.extract(timed_.begin()).mapped());
}

bool DiskQueue::ShouldPreempt(const DiskJob& running) const {
  if (running.urgent()) return false;
  if (!urgent_.empty()) return true;
  if (running.urgency != Urgency::kSpare || running.promoted) return false;
  if (!cut_.empty()) return true;
  if (timed_.empty()) return false;
  // Each preemption wastes a seek, and a busy disk would preempt most spare
  // work several times. So a job goes on if the reads behind it can wait for
  // it, with one block's time to spare.
  const DiskJob& first = *timed_.begin()->second;
  return first.deadline < first.queued_at + cost_.Of(running.bytes_left()) +
                              TimedBacklog() + cost_.block_time;
}

std::optional<absl::Time> DiskQueue::UrgentSince() const {
  if (urgent_.empty()) return std::nullopt;
  return urgent_.front()->queued_at;
}

absl::Duration DiskQueue::TimedBacklog() const {
  return cost_.Of(timed_bytes_) +
         cost_.positioning() * (std::ssize(timed_) - 1);
}

}  // namespace segue
