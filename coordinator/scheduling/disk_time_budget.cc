#include "coordinator/scheduling/disk_time_budget.h"

#include <algorithm>
#include <functional>
#include <tuple>
#include <utility>

#include "absl/strings/str_format.h"
#include "coordinator/scheduling/usable_throughput.h"

namespace segue {
namespace {

// Streams may reserve this share. The rest is for repair, scrubs and uploads.
constexpr double kUsableShare = 0.99;
// With one copy a read cannot move to another disk, so each disk's queue varies
// as if reads came at random. At this load it outgrows a block's slack about
// once in a million reads.
constexpr double kOneCopyShare = 0.7;
// When uneven placement leaves less than this share of the disks' total speed
// usable, a refusal names it as the limit.
constexpr double kUneven = 0.95;
// Measured read times are noisy, and UsableThroughput errs low. Admission
// follows both exactly, but streams are ended only beyond these factors.
constexpr double kReadTimeTolerance = 1.1;
constexpr double kEstimateTolerance = 1.2;
// Below this load, a duplicate read delays no other stream.
constexpr double kLightLoadShare = 0.8;

}  // namespace

DiskTimeBudget::DiskTimeBudget(int64_t block_bytes, absl::Duration read_ahead,
                               Survive survive)
    : block_bytes_(block_bytes), read_ahead_(read_ahead), survive_(survive) {}

void DiskTimeBudget::SetDisk(const DiskState& disk) {
  const double seek_share = std::exchange(disks_[disk.id], disk).seek_share;
  absl::Duration& steady = steady_read_times_[disk.id];
  if (disk.read_time < steady || disk.read_time > steady * kReadTimeTolerance) {
    steady = disk.read_time;
  }
  capacity_.reset();
  if (seek_share == disk.seek_share) return;
  // What a long read costs depends on the disks' seeks. After a restart,
  // streams return before the disks have reported those.
  for (auto& [id, stream] : admitted_) {
    const double cost = CostOf(stream);
    reserved_ += cost - std::exchange(stream.reads_per_second, cost);
  }
}

DiskTimeBudget::Load DiskTimeBudget::LoadOf(double bytes_per_second,
                                            int64_t read_bytes) const {
  const ReadCost& disk = capacity().mean_disk;
  const double read = disk.InBlockReads(read_bytes);
  const double playing =
      read * bytes_per_second / static_cast<double>(read_bytes);
  // A jump throws away the read-ahead and, on average, half of the read that
  // was playing (M in BubbleUp). It also makes the read that it cuts into seek
  // again. Its own first read is half a unit for a whole seek, and in a long
  // unit is cut short about every second time.
  const double seeks = read_bytes > block_bytes_ ? 2 : 1.5;
  return {playing, playing * absl::ToDoubleSeconds(read_ahead_) + read / 2 +
                       seeks * disk.seek_share};
}

DiskTimeBudget::Load DiskTimeBudget::LoadOf(
    const StreamRequest& request) const {
  const Admitted stream = Describe(request);
  return LoadOf(stream.bytes_per_second, stream.read_bytes);
}

double DiskTimeBudget::CostOf(const Admitted& stream) const {
  return stream.surcharge * LoadOf(stream.bytes_per_second, stream.read_bytes)
                                .ReadsPerSecond(stream.mean_dwell);
}

DiskTimeBudget::Admitted DiskTimeBudget::Describe(
    const StreamRequest& request) const {
  const Layout& layout = *request.layout;
  int64_t read_bytes =
      request.long_reads ? layout.read_bytes() : layout.block_bytes;
  // A range needs one read, and another for each unit that begins within it.
  if (request.range_bytes > 0) {
    const int64_t range = std::min(request.range_bytes, kMaxReadBytes);
    read_bytes =
        std::max(layout.block_bytes, range * read_bytes / (range + read_bytes));
  }
  const bool one_copy =
      disks_.size() > 1 && layout.copies == 1 && layout.overlap_bytes == 0;
  return {.bytes_per_second = request.sustained_bytes_per_second > 0
                                  ? request.sustained_bytes_per_second
                                  : request.bytes_per_second,
          .read_bytes = read_bytes,
          .mean_dwell = request.mean_dwell,
          .surcharge = one_copy ? capacity().one_copy_cost / kOneCopyShare : 1};
}

absl::Status DiskTimeBudget::Admit(const StreamRequest& request) {
  Admitted stream = Describe(request);
  const double cost = stream.reads_per_second = CostOf(stream);
  const auto found = admitted_.find(request.id);
  const double held =
      found == admitted_.end() ? 0 : found->second.reads_per_second;
  if (!request.playing && cost > held &&
      reserved_ - held + cost > capacity().limit) {
    return absl::ResourceExhaustedError(absl::StrFormat(
        "the cluster is full (%s): this stream needs %.2f reads a second and "
        "%.2f are left; try again later",
        LimitName(), cost, std::max(0.0, capacity().limit - reserved_ + held)));
  }
  reserved_ += cost - held;
  stream.order = found == admitted_.end() ? admissions_++ : found->second.order;
  admitted_[request.id] = stream;
  return absl::OkStatus();
}

void DiskTimeBudget::Release(StreamId stream) {
  if (const auto released = admitted_.extract(stream)) {
    reserved_ -= released.mapped().reads_per_second;
  }
  if (admitted_.empty()) reserved_ = 0;  // Clears rounding errors.
}

double DiskTimeBudget::UnreservedReadsPerSecond() const {
  return std::max(0.0, capacity().limit - reserved_);
}

Headroom DiskTimeBudget::HeadroomFor(double bytes_per_second) const {
  const int64_t stripe_bytes =
      ChooseStripeBytes(capacity().mean_disk, bytes_per_second);
  const double each =
      LoadOf(bytes_per_second, stripe_bytes).ReadsPerSecond(kDefaultDwell);
  return {static_cast<int64_t>(UnreservedReadsPerSecond() / each), LimitName(),
          stripe_bytes};
}

std::vector<StreamId> DiskTimeBudget::StreamsToEnd() const {
  double over = reserved_ - capacity().sustainable;
  if (over <= 0) return {};
  std::vector<std::tuple<int64_t, double, StreamId>> newest_first;
  newest_first.reserve(admitted_.size());
  for (const auto& [id, stream] : admitted_) {
    newest_first.emplace_back(stream.order, stream.reads_per_second, id);
  }
  std::sort(newest_first.begin(), newest_first.end(), std::greater());
  // End enough streams to get below the share that admission may reserve.
  over += capacity().sustainable * (1 - kUsableShare);
  std::vector<StreamId> excess;
  for (const auto& [order, reads_per_second, id] : newest_first) {
    if (over <= 0) break;
    excess.push_back(id);
    over -= reads_per_second;
  }
  return excess;
}

bool DiskTimeBudget::HasTimeToSpare() const {
  return reserved_ < kLightLoadShare * capacity().sustainable;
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
      found.sustainable += 1 / absl::ToDoubleSeconds(steady_read_times_.at(id));
    }
    const double node = by_node[disk.node] += reads;
    if (survive_ == Survive::kDisk) reserve = std::max(reserve, reads);
    if (survive_ == Survive::kNode) reserve = std::max(reserve, node);
  }
  found.mean_disk = MeanCostOf(present, block_bytes_);
  // `all` includes failed disks, so a failure consumes the reserve and no
  // second reserve is set aside.
  double surviving = all - reserve;
  double usable = working;
  double unmirrored = working;
  const auto limit_by = [&](const UsableThroughput& reads) {
    usable = std::min(usable, reads.Mirrored([](const DiskState& disk) {
      return !disk.available;
    }));
    unmirrored = std::min(unmirrored, reads.Unmirrored());
    found.one_copy_cost = std::max(1.0, usable / unmirrored);
  };
  if (working > 0 && !UsableThroughput::Balanced(present)) {
    limit_by(UsableThroughput(present));
    found.sustainable =
        std::min(found.sustainable, kEstimateTolerance * usable);
  }
  // Viewers may all watch new clips, so the placement of future uploads limits
  // admission too. The reserve depends on that placement alone; otherwise an
  // empty replacement disk would cause a second reserve.
  for (DiskState& disk : present) disk.data_share = disk.upload_share;
  if (working > 0 && !UsableThroughput::Balanced(present)) {
    const UsableThroughput uploads(std::move(present));
    limit_by(uploads);
    if (reserve > 0) surviving = uploads.AfterWorstLoss(survive_);
  }
  found.uneven = usable < kUneven * working;
  found.limit = kUsableShare * std::min(usable, surviving);
  found.limited_by_reserve = reserve > 0 && surviving <= usable;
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
