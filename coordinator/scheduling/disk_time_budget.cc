#include "coordinator/scheduling/disk_time_budget.h"

#include <algorithm>
#include <functional>
#include <tuple>

#include "absl/strings/str_format.h"
#include "coordinator/scheduling/usable_throughput.h"

namespace segue {
namespace {

// The rest is kept for repair, scrubbing and uploads.
constexpr double kUsableShare = 0.99;
// With one copy a read cannot move to another disk, so each disk's queue varies
// as if reads came at random. At this load it outgrows a block's slack about
// once in a million reads.
constexpr double kOneCopyShare = 0.7;
// Below this share of the disks' speed, the way that video lies is worth
// naming.
constexpr double kUneven = 0.95;
// Measured read times wander, and UsefulReads is cautious. Admission heeds both
// at once, but no stream is ended for less than these.
constexpr double kLeeway = 1.1;
constexpr double kEstimateLeeway = 1.2;
// Below this load, a needless read delays nobody.
constexpr double kRelaxedShare = 0.8;
constexpr absl::Duration kUsualDwell = absl::Seconds(20);

}  // namespace

DiskTimeBudget::DiskTimeBudget(int64_t block_bytes, absl::Duration read_ahead,
                               Survive survive)
    : block_bytes_(block_bytes), read_ahead_(read_ahead), survive_(survive) {}

void DiskTimeBudget::SetDisk(const DiskState& disk) {
  disks_[disk.id] = disk;
  absl::Duration& steady = steady_read_times_[disk.id];
  if (disk.read_time < steady || disk.read_time > steady * kLeeway) {
    steady = disk.read_time;
  }
  capacity_.reset();
}

double DiskTimeBudget::ReadsPerSecond(double bytes_per_second,
                                      absl::Duration mean_dwell) const {
  const double playing = bytes_per_second / static_cast<double>(block_bytes_);
  // The read-ahead, and on average half of the block that was playing. This is
  // BubbleUp's M, as a rate.
  const double lost_per_jump =
      playing * absl::ToDoubleSeconds(read_ahead_) + 0.5;
  return playing + lost_per_jump / absl::ToDoubleSeconds(mean_dwell);
}

absl::Status DiskTimeBudget::Admit(const StreamRequest& request) {
  double cost = ReadsPerSecond(request.bytes_per_second, request.mean_dwell);
  if (disks_.size() > 1 && request.layout->copies == 1 &&
      request.layout->overlap_bytes == 0) {
    cost *= capacity().one_copy_cost / kOneCopyShare;
  }
  const auto found = admitted_.find(request.id);
  const double held =
      found == admitted_.end() ? 0 : found->second.reads_per_second;
  if (!request.playing && cost > held &&
      promised_ - held + cost > capacity().limit) {
    return absl::ResourceExhaustedError(absl::StrFormat(
        "the cluster is full (%s): this stream needs %.2f reads a second and "
        "%.2f are left; try again later",
        LimitName(), cost, std::max(0.0, capacity().limit - promised_ + held)));
  }
  promised_ += cost - held;
  admitted_.try_emplace(request.id, Admitted{.order = admissions_++})
      .first->second.reads_per_second = cost;
  return absl::OkStatus();
}

void DiskTimeBudget::Release(StreamId stream) {
  if (const auto released = admitted_.extract(stream)) {
    promised_ -= released.mapped().reads_per_second;
  }
  if (admitted_.empty()) promised_ = 0;  // Rounding errors end here.
}

Headroom DiskTimeBudget::HeadroomFor(double bytes_per_second) const {
  const double left = std::max(0.0, capacity().limit - promised_);
  return {static_cast<int64_t>(left /
                               ReadsPerSecond(bytes_per_second, kUsualDwell)),
          LimitName()};
}

std::vector<StreamId> DiskTimeBudget::StreamsToEnd() const {
  double over = promised_ - capacity().bearable;
  if (over <= 0) return {};
  std::vector<std::tuple<int64_t, double, StreamId>> newest_first;
  newest_first.reserve(admitted_.size());
  for (const auto& [id, stream] : admitted_) {
    newest_first.emplace_back(stream.order, stream.reads_per_second, id);
  }
  std::sort(newest_first.begin(), newest_first.end(), std::greater());
  // Down to what admission would allow on the disks that are left.
  over += capacity().bearable * (1 - kUsableShare);
  std::vector<StreamId> excess;
  for (const auto& [order, reads_per_second, id] : newest_first) {
    if (over <= 0) break;
    excess.push_back(id);
    over -= reads_per_second;
  }
  return excess;
}

bool DiskTimeBudget::HasTimeToSpare() const {
  return promised_ < kRelaxedShare * capacity().bearable;
}

const DiskTimeBudget::Capacity& DiskTimeBudget::capacity() const {
  if (capacity_.has_value()) return *capacity_;
  Capacity found;
  double all = 0;
  double working = 0;
  double reserve = 0;
  std::map<NodeId, double> by_node;
  std::vector<DiskState> present;
  for (const auto& [id, disk] : disks_) {
    const double reads = 1 / absl::ToDoubleSeconds(disk.read_time);
    if (reads > 0) present.push_back(disk);
    all += reads;
    if (disk.available) {
      working += reads;
      found.bearable += 1 / absl::ToDoubleSeconds(steady_read_times_.at(id));
    }
    const double node = by_node[disk.node] += reads;
    if (survive_ == Survive::kDisk) reserve = std::max(reserve, reads);
    if (survive_ == Survive::kNode) reserve = std::max(reserve, node);
  }
  // A loss uses the reserve up; it does not call for a second one.
  double surviving = all - reserve;
  double useful = working;
  double unmirrored = working;
  const auto heed = [&](const UsefulReads& reads) {
    useful = std::min(useful, reads.Mirrored([](const DiskState& disk) {
      return !disk.available;
    }));
    unmirrored = std::min(unmirrored, reads.Unmirrored());
    found.one_copy_cost = std::max(1.0, useful / unmirrored);
  };
  if (working > 0 && !UsefulReads::Balanced(present)) {
    heed(UsefulReads(present));
    found.bearable = std::min(found.bearable, kEstimateLeeway * useful);
  }
  // Viewers may turn to the newest clips. The reserve goes by those alone, so
  // that empty disks which replace lost ones call for no second one either.
  for (DiskState& disk : present) disk.data_share = disk.coming_share;
  if (working > 0 && !UsefulReads::Balanced(present)) {
    const UsefulReads coming(std::move(present));
    heed(coming);
    if (reserve > 0) surviving = coming.Surviving(survive_);
  }
  found.uneven = useful < kUneven * working;
  found.limit = kUsableShare * std::min(useful, surviving);
  found.limited_by_reserve = reserve > 0 && surviving <= useful;
  return capacity_.emplace(found);
}

std::string DiskTimeBudget::LimitName() const {
  if (!capacity().limited_by_reserve) {
    return capacity().uneven ? "disk time, on the disks that hold the most"
                             : "disk time";
  }
  return survive_ == Survive::kDisk
             ? "disk time, less the reserve to survive a disk"
             : "disk time, less the reserve to survive a node";
}

}  // namespace segue
