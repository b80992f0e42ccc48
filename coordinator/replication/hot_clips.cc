#include "coordinator/replication/hot_clips.h"

#include <algorithm>

#include "common/model/read_cost.h"

namespace segue {
namespace {

// Thresholds for the fraction of its disks' time that a clip's reads take.
constexpr double kHotWithOneCopy = 0.1;
constexpr double kHotWithSeveralCopies = 0.5;
constexpr double kWarm = 0.02;
constexpr int kMaxHotCopies = 4;
constexpr absl::Duration kCoolsAfter = absl::Hours(1);

}  // namespace

std::vector<ReplicaCountChange> HotClips::Review(
    const absl::flat_hash_map<ClipId, int64_t>& reads, absl::Duration period,
    const std::vector<EntryPtr>& clips, const DiskInfos& disks,
    absl::Time now) {
  const int64_t usable = std::ranges::count_if(disks, &DiskInfo::takes_copies);
  std::vector<ReplicaCountChange> changed;
  decltype(last_warm_) last_warm;
  for (const EntryPtr& clip : clips) {
    const auto counted = reads.find(clip->id());
    const int extra = static_cast<int>(clip->record.hot_copies());
    // The single-disk policies read one copy only.
    if (!clip->live() || clip->scratch() || clip->layout.segment_bytes > 0 ||
        (counted == reads.end() && extra == 0)) {
      continue;
    }
    const std::vector<DiskId> holders = clip->layout.AllDisks();
    double capacity = 0;
    for (DiskId disk : holders) {
      if (disk.value() >= disks.size()) continue;
      const DiskInfo& info = disks[disk.value()];
      const ReadCost cost{info.read_time, info.seek_share,
                          clip->layout.block_bytes};
      capacity +=
          absl::FDivDuration(period, cost.Of(clip->layout.read_bytes()));
    }
    const double load = counted == reads.end()
                            ? 0
                            : static_cast<double>(counted->second) / capacity;
    const int copies = clip->layout.copies;
    const bool alone = copies == 1 && clip->layout.overlap_bytes == 0;
    const bool hot =
        alone ? load > kHotWithOneCopy
              : load > kHotWithSeveralCopies && std::ssize(holders) < usable;
    const auto before = last_warm_.find(clip->id());
    const absl::Time warm_at =
        load > kWarm || before == last_warm_.end() ? now : before->second;
    if (hot && copies < std::min<int64_t>(kMaxHotCopies, usable)) {
      changed.push_back({clip, copies + 1, extra + 1});
    } else if (extra > 0 && now - warm_at > kCoolsAfter) {
      changed.push_back({clip, copies - extra, 0});
    } else if (extra > 0) {
      last_warm[clip->id()] = warm_at;
    }
  }
  last_warm_ = std::move(last_warm);
  return changed;
}

}  // namespace segue
