#include "coordinator/replication/maintenance.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "coordinator/placement/placement.h"

namespace segue {
namespace {

constexpr absl::Duration kPollPeriod = absl::Milliseconds(100);
// Leaves most of the loop's time to others while a large catalog is planned.
constexpr absl::Duration kPlanningPause = absl::Milliseconds(15);
constexpr size_t kMaxWaitingReaders = 256;

}  // namespace

Maintenance::Maintenance(Catalog& catalog, MaintenanceEnv& env,
                         const Options& options)
    : repairer(
          catalog, env, options.repair_after,
          [this](ClipId clip, Copy copy) { scrubber.Suspect(clip, copy); },
          [this](DiskId disk) { return garbage_collector.HasDropsFor(disk); }),
      scrubber(catalog, env, repairer.queue(), options.scrub_share,
               options.seed),
      garbage_collector(catalog, env, repairer.queue()),
      catalog_(catalog),
      env_(env) {
  for (const EntryPtr& clip : catalog.All()) Update(clip->id(), clip);
  catalog.Watch([this](ClipId id) { Update(id, catalog_.Find(id)); });
}

void Maintenance::Update(ClipId id, const EntryPtr& clip) {
  repairer.queue().Update(id, clip);
  garbage_collector.Update(id, clip);
  with_hot_copies_.erase(id);
  if (clip != nullptr && clip->live() && clip->record.hot_copies() > 0) {
    with_hot_copies_.insert(id);
  }
}

absl::Duration Maintenance::Poll() {
  repairer.Poll();
  for (const auto& read : std::exchange(waiting_readers_, {})) read();
  scrubber.Poll();
  garbage_collector.Poll();
  return repairer.queue().unplanned_clips() > 0 ? kPlanningPause : kPollPeriod;
}

int64_t Maintenance::OutdatedClips() const {
  return repairer.queue().OutdatedClips(env_.Disks(), env_.Now());
}

void Maintenance::AfterPlanning(std::function<void()> read) {
  if (OutdatedClips() == 0 || waiting_readers_.size() == kMaxWaitingReaders) {
    return read();
  }
  waiting_readers_.push_back(std::move(read));
}

void Maintenance::ReviewHotClips(
    const absl::flat_hash_map<ClipId, int64_t>& reads, absl::Duration period) {
  std::set<ClipId> ids = with_hot_copies_;
  for (const auto& [id, count] : reads) ids.insert(id);
  std::vector<EntryPtr> clips;
  for (ClipId id : ids) {
    if (EntryPtr clip = catalog_.Find(id)) clips.push_back(std::move(clip));
  }
  const DiskInfos disks = env_.Disks();
  for (const ReplicaCountChange& change :
       hot_clips_.Review(reads, period, clips, disks, env_.Now())) {
    if (repairer.queue().HasBad(change.clip->id())) continue;
    if (const absl::Status written = Apply(change, disks); !written.ok()) {
      return env_.Warn("cannot write the catalog",
                       {{"cause", written.message()}});
    }
  }
}

absl::Status Maintenance::CheckDrain(const std::vector<DiskId>& chosen) const {
  DiskInfos disks = env_.Disks();
  for (DiskId id : chosen) {
    DiskInfo& disk = disks[id.value()];
    disk.draining = true;
    if (disk.unaccounted && disk.condition != Condition::kRemoved) {
      return absl::FailedPreconditionError(absl::StrCat(
          "disk ", id.value(),
          " may hold clips that the catalog lacks; start every node and run "
          "`segue recover` first"));
    }
  }
  const int64_t left = std::ranges::count_if(disks, &DiskInfo::takes_copies);
  for (const EntryPtr& clip : catalog_.All()) {
    if (clip->live() && clip->layout.copies > left) {
      return absl::FailedPreconditionError(absl::StrCat(
          "that would leave ", left, " working disks, and '",
          clip->record.name(), "' has ", clip->layout.copies, " copies"));
    }
  }
  return absl::OkStatus();
}

absl::Status Maintenance::SetCopies(const EntryPtr& clip, int64_t copies) {
  const DiskInfos disks = env_.Disks();
  const int64_t most = std::min<int64_t>(
      kMaxCopies, std::ranges::count_if(disks, &DiskInfo::takes_copies));
  if (copies < 1 || copies > most) {
    return absl::InvalidArgumentError(
        absl::StrCat("this cluster can keep 1 to ", most, " copies of a clip"));
  }
  if (copies < clip->layout.copies && repairer.queue().HasBad(clip->id())) {
    return absl::FailedPreconditionError(
        "the clip has bad copies; wait until they are repaired");
  }
  return Apply({clip, static_cast<int>(copies)}, disks);
}

absl::Status Maintenance::Apply(const ReplicaCountChange& change,
                                const DiskInfos& disks) {
  const Layout layout =
      WithReplicaCount(change.clip->layout, change.copies, disks);
  return catalog_.SetReplicaCount(*change.clip, layout, change.hot_copies)
      .status();
}

}  // namespace segue
