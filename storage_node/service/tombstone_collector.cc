#include "storage_node/service/tombstone_collector.h"

#include <algorithm>
#include <set>

#include "common/runtime/log.h"
#include "segue/v1/coordinator.pb.h"

namespace segue {
namespace {

constexpr absl::Duration kSweepPeriod = absl::Minutes(10);
// Leaves the loop to uploads and repair for most of a sweep.
constexpr absl::Duration kBetweenPages = absl::Milliseconds(50);
constexpr absl::Duration kTimeout = absl::Seconds(10);

void WarnOf(const absl::Status& status) {
  LogWarning("cannot collect tombstones", {{"cause", status.message()}});
}

}  // namespace

TombstoneCollector::TombstoneCollector(EventLoop& loop,
                                       const std::string& coordinator,
                                       const DiskSet& disks,
                                       Tombstones& tombstones)
    : disks_(disks),
      tombstones_(tombstones),
      coordinator_(loop, coordinator),
      timer_(loop) {
  ScheduleSweep();
}

void TombstoneCollector::ScheduleSweep() {
  timer_.After(std::min(kSweepPeriod, tombstones_.retention()),
               [this] { SweepFrom(ClipId(0)); });
}

void TombstoneCollector::SweepFrom(ClipId first) {
  const absl::StatusOr<Tombstones::Page> found =
      tombstones_.FindDue(first, WallNow());
  if (!found.ok()) {
    WarnOf(found.status());
    return ScheduleSweep();
  }
  if (found->due.empty()) return ContinueAfter(*found);
  v1::HeartbeatRequest self;
  disks_.FillHeartbeat(self);
  v1::CheckTombstonesRequest request;
  request.set_cluster(self.cluster());
  for (ClipId clip : found->due) request.add_clips(clip.value());
  call_ = coordinator_.Call<v1::CheckTombstonesResponse>(
      request, kTimeout,
      [this, page = *found](
          const absl::StatusOr<v1::CheckTombstonesResponse>& response) {
        absl::Status status = response.status();
        if (status.ok()) {
          std::set<ClipId> recorded;
          for (uint64_t id : response->recorded_clips()) recorded.emplace(id);
          status = tombstones_.Collect(page.due, recorded, WallNow());
        }
        if (status.ok()) return ContinueAfter(page);
        // The channel has gone on to the next coordinator, for the next sweep.
        if (!absl::IsUnavailable(status)) WarnOf(status);
        ScheduleSweep();
      });
}

void TombstoneCollector::ContinueAfter(const Tombstones::Page& page) {
  if (!page.next.has_value()) return ScheduleSweep();
  timer_.After(kBetweenPages, [this, next = *page.next] { SweepFrom(next); });
}

}  // namespace segue
