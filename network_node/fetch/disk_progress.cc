#include "network_node/fetch/disk_progress.h"

#include <algorithm>

namespace segue {
namespace {

// A disk counts as full while it has several late reads, and for this long
// after it has had one.
constexpr absl::Duration kFullFor = absl::Seconds(2);
// The next answer is overdue after this many read times, which allows for a
// jump that cuts into a read.
constexpr int kOverdueAfter = 2;
constexpr double kMuchFaster = 1.5;
// The schedule's slot is never longer.
constexpr absl::Duration kLongestReadTime = absl::Milliseconds(250);

}  // namespace

void DiskProgress::Add(const Read& read) {
  Disk& disk = disks_[read.disk];
  if (read.urgency == Urgency::kUrgent) ++disk.urgent_reads;
  if (read.urgency == Urgency::kTimed) disk.deadlines.push_back(read.deadline);
}

void DiskProgress::Remove(const Read& read) {
  Disk& disk = disks_.at(read.disk);
  if (read.urgency == Urgency::kUrgent) --disk.urgent_reads;
  if (read.urgency == Urgency::kTimed) {
    disk.deadlines.erase(std::ranges::find(disk.deadlines, read.deadline));
  }
}

void DiskProgress::OnAnswer(const Read& read, absl::Time now) {
  Disk& disk = disks_.at(read.disk);
  std::shift_right(disk.took.begin(), disk.took.end(), 1);
  disk.took.front() =
      std::min(now - std::max(read.sent, disk.last_answer), kLongestReadTime);
  disk.last_answer = now;
}

bool DiskProgress::CanRelieve(DiskId other, DiskId disk) const {
  const auto found = disks_.find(other);
  if (found == disks_.end()) return true;
  const Disk& helper = found->second;
  return (helper.deadlines.empty() && helper.urgent_reads == 0) ||
         (helper.read_time() > absl::ZeroDuration() &&
          kMuchFaster * helper.read_time() < disks_.at(disk).read_time());
}

bool DiskProgress::ShouldWaitFor(DiskId id, absl::Time now) {
  Disk& disk = disks_.at(id);
  const auto is_past = [now](absl::Time deadline) { return deadline < now; };
  const bool full = now - disk.last_late < kFullFor ||
                    std::ranges::count_if(disk.deadlines, is_past) > 1;
  disk.last_late = now;
  // A duplicate cannot cut into one urgent read, only overtake a second.
  return full && disk.urgent_reads <= 1 &&
         now - disk.last_answer < kOverdueAfter * disk.read_time();
}

}  // namespace segue
