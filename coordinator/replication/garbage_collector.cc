#include "coordinator/replication/garbage_collector.h"

#include <algorithm>
#include <memory>
#include <optional>

namespace segue {
namespace {

// A moved replica is kept this long, since reads that were scheduled before the
// move still go to its old disk.
constexpr absl::Duration kDropDelay = absl::Seconds(5);
constexpr absl::Duration kRetryAfter = absl::Milliseconds(500);
constexpr absl::Duration kDropTimeout = absl::Seconds(5);
constexpr size_t kMaxClipsAtOnce = 16;
constexpr int kMaxClipsPerPoll = 2048;

bool Answers(const DiskInfos& disks, uint32_t disk) {
  return InfoOf(disks, DiskId(disk)).answers();
}

// A disk that is merely missing may return with its chunks. One that an
// operator has drained stays out.
bool IsDrained(const DiskInfos& disks, uint32_t disk) {
  const DiskInfo& info = InfoOf(disks, DiskId(disk));
  return info.draining && info.condition == Condition::kRemoved;
}

// The stale disks that the record need not wait for.
std::set<DiskId> DrainedStaleDisks(const CatalogEntry& clip,
                                   const DiskInfos& disks) {
  std::set<DiskId> drained;
  for (uint32_t disk : clip.record.stale_disks()) {
    if (!clip.live() && IsDrained(disks, disk)) drained.emplace(disk);
  }
  return drained;
}

bool AnyStaleDiskAnswers(const v1::Clip& record, const DiskInfos& disks) {
  return std::ranges::any_of(record.stale_disks(), [&disks](uint32_t disk) {
    return Answers(disks, disk);
  });
}

}  // namespace

void GarbageCollector::Update(ClipId id, const EntryPtr& clip) {
  if (const auto old = expiry_of_.extract(id)) {
    expiries_.erase({old.mapped(), id});
  }
  if (clip != nullptr && clip->live() && clip->scratch()) {
    expiry_of_[id] = absl::FromUnixMicros(clip->record.expires_unix_us());
    expiries_.emplace(expiry_of_[id], id);
  }

  SetDue(id, absl::InfiniteFuture());
  const auto old = pending_cleanups_.extract(id);
  if (old) {
    for (uint32_t disk : old.mapped().clip->record.stale_disks()) {
      --stale_on_[disk];
    }
  }
  if (clip == nullptr || clip->record.stale_disks().empty()) return;
  for (uint32_t disk : clip->record.stale_disks()) ++stale_on_[disk];
  PendingCleanup& pending =
      pending_cleanups_[id] = {.clip = clip, .not_before = env_.Now()};
  if (clip->live()) {
    const bool same_layout =
        old && old.mapped().clip->record.revision() == clip->record.revision();
    pending.not_before =
        same_layout ? old.mapped().not_before : env_.Now() + kDropDelay;
  }
  SetDue(id, env_.Now());
}

void GarbageCollector::SetDue(ClipId id, absl::Time due) {
  const auto found = pending_cleanups_.find(id);
  if (found == pending_cleanups_.end()) return;
  PendingCleanup& pending = found->second;
  due_.erase({pending.due, id});
  pending.due = std::max(due, pending.not_before);
  if (pending.due != absl::InfiniteFuture()) due_.emplace(pending.due, id);
}

void GarbageCollector::Remove(const CatalogEntry& clip,
                              std::function<void(absl::Status)> done) {
  const DiskInfos disks = env_.Disks();
  // Some node must learn of the removal now, in case the catalog is lost before
  // the clip's own disks return.
  std::optional<DiskId> witness;
  if (const auto any = std::ranges::find_if(disks, &DiskInfo::answers);
      any != disks.end() &&
      !AnyStaleDiskAnswers(AsRemoved(clip.record), disks)) {
    witness = any->id;
  }
  const absl::StatusOr<EntryPtr> removed = catalog_.Remove(clip, witness);
  if (!removed.ok()) return done(removed.status());
  Clean(*removed, disks, [done = std::move(done)] { done(absl::OkStatus()); });
}

int64_t GarbageCollector::pending_drops() const {
  const DiskInfos disks = env_.Disks();
  int64_t drops = 0;
  for (const auto& [disk, clips] : stale_on_) {
    const DiskInfo& info = InfoOf(disks, DiskId(disk));
    if (info.answers() && !info.unaccounted) drops += clips;
  }
  return drops;
}

bool GarbageCollector::HasDropsFor(DiskId disk) const {
  const auto found = stale_on_.find(disk.value());
  return found != stale_on_.end() && found->second > 0;
}

void GarbageCollector::Poll() {
  for (size_t removed = 0; removed < kMaxClipsAtOnce && !expiries_.empty() &&
                           expiries_.begin()->first < env_.WallTime();
       ++removed) {
    Remove(*catalog_.Find(expiries_.begin()->second),
           [](const absl::Status&) {});
  }
  const DiskInfos disks = env_.Disks();
  ResumeForAwaitedDisks(disks);
  CleanDue(disks);
}

// A lost disk stays stale in every clip that it held, so those clips must cost
// nothing until it returns or is drained.
void GarbageCollector::ResumeForAwaitedDisks(const DiskInfos& disks) {
  const size_t returned = std::erase_if(
      awaited_disks_, [&disks](uint32_t disk) { return Answers(disks, disk); });
  const size_t drained =
      std::erase_if(awaited_by_removed_clips_,
                    [&disks](uint32_t disk) { return IsDrained(disks, disk); });
  if (returned + drained == 0) return;
  const absl::Time now = env_.Now();
  for (const auto& [id, pending] : pending_cleanups_) {
    if (pending.due == absl::InfiniteFuture()) SetDue(id, now);
  }
}

void GarbageCollector::CleanDue(const DiskInfos& disks) {
  const absl::Time now = env_.Now();
  size_t writes = 0;
  for (int clips = 0;
       clips < kMaxClipsPerPoll && cleaning_.size() < kMaxClipsAtOnce &&
       !due_.empty() && due_.begin()->first <= now;
       ++clips) {
    const ClipId id = due_.begin()->second;
    SetDue(id, absl::InfiniteFuture());
    if (cleaning_.contains(id)) continue;
    const EntryPtr clip = pending_cleanups_.at(id).clip;
    if (AnyStaleDiskAnswers(clip->record, disks)) {
      Clean(clip, disks, [] {});
    } else if (const std::set<DiskId> drained = DrainedStaleDisks(*clip, disks);
               !drained.empty()) {
      ClearStale(*clip, drained);
      // Each of these is a write that the loop waits for.
      if (++writes == kMaxClipsAtOnce) return;
    } else {
      for (uint32_t disk : clip->record.stale_disks()) {
        awaited_disks_.insert(disk);
        if (!clip->live()) awaited_by_removed_clips_.insert(disk);
      }
    }
  }
}

void GarbageCollector::Clean(const EntryPtr& clip, const DiskInfos& disks,
                             const std::function<void()>& then) {
  struct Progress {
    int waiting = 1;
    std::set<DiskId> cleaned;
  };
  const auto progress = std::make_shared<Progress>();
  const auto finish = [this, progress, then, clip] {
    if (--progress->waiting > 0) return;
    cleaning_.erase(cleaning_.find(clip->id()));
    ClearStale(*clip, progress->cleaned);
    then();
  };

  cleaning_.insert(clip->id());
  v1::DropRequest request;
  request.set_clip(clip->id().value());
  if (clip->live()) {
    *request.mutable_keep() = clip->record.layout();
    request.set_revision(clip->record.revision());
  }
  for (uint32_t disk : clip->record.stale_disks()) {
    // A disk that is taking a copy must still be told of a removal, or a
    // recovery could revive the clip. It stays stale, since the copy may yet
    // land.
    const bool copying = repairs_.IsCopyingTo(clip->id(), DiskId(disk));
    if (!Answers(disks, disk) || (copying && clip->live())) continue;
    // Until a recovery has listed the disk, it may hold replicas that the
    // layout lacks, and one of them may be the last that is good.
    if (clip->live() && InfoOf(disks, DiskId(disk)).unaccounted) continue;
    request.set_disk(disk);
    ++progress->waiting;
    env_.Send(request, kDropTimeout,
              [=](const absl::StatusOr<v1::DropResponse>& response) {
                if (response.ok() && !copying) progress->cleaned.emplace(disk);
                finish();
              });
  }
  finish();
}

void GarbageCollector::ClearStale(const CatalogEntry& clip,
                                  const std::set<DiskId>& cleaned) {
  if (!cleaned.empty()) {
    // Aborted means that the clip has changed meanwhile. Its disks may then be
    // stale anew, and are cleaned again.
    const absl::Status written = catalog_.ClearStale(clip, cleaned).status();
    if (!written.ok() && !absl::IsAborted(written)) {
      env_.Warn("cannot write the catalog", {{"cause", written.message()}});
    }
  }
  SetDue(clip.id(), env_.Now() + kRetryAfter);
}

}  // namespace segue
