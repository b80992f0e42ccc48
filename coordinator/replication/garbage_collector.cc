#include "coordinator/replication/garbage_collector.h"

#include <algorithm>
#include <memory>

namespace segue {
namespace {

// Reads that were scheduled before a copy moved still go to its old place.
constexpr absl::Duration kLinger = absl::Seconds(5);
constexpr absl::Duration kRetryAfter = absl::Milliseconds(500);
constexpr absl::Duration kDropTimeout = absl::Seconds(5);
constexpr size_t kMaxClipsAtOnce = 16;
constexpr int kMaxClipsPerPoll = 2048;

bool Answers(const DiskInfos& disks, uint32_t disk) {
  return disk < disks.size() && disks[disk].answers();
}

bool AnyStaleDiskAnswers(const v1::Clip& record, const DiskInfos& disks) {
  return std::ranges::any_of(record.stale_disks(), [&disks](uint32_t disk) {
    return Answers(disks, disk);
  });
}

}  // namespace

void Janitor::Update(ClipId id, const EntryPtr& clip) {
  if (const auto old = expiry_of_.extract(id)) {
    expiries_.erase({old.mapped(), id});
  }
  if (clip != nullptr && clip->live() && clip->scratch()) {
    expiry_of_[id] = absl::FromUnixMicros(clip->record.expires_unix_us());
    expiries_.emplace(expiry_of_[id], id);
  }

  SetDue(id, absl::InfiniteFuture());
  const auto old = untidy_.extract(id);
  if (old) {
    for (uint32_t disk : old.mapped().clip->record.stale_disks()) {
      --stale_on_[disk];
    }
  }
  if (clip == nullptr || clip->record.stale_disks().empty()) return;
  for (uint32_t disk : clip->record.stale_disks()) ++stale_on_[disk];
  Untidy& untidy = untidy_[id] = {.clip = clip, .lingers_until = site_.Now()};
  if (clip->live()) {
    const bool same_layout =
        old && old.mapped().clip->record.revision() == clip->record.revision();
    untidy.lingers_until =
        same_layout ? old.mapped().lingers_until : site_.Now() + kLinger;
  }
  SetDue(id, site_.Now());
}

void Janitor::SetDue(ClipId id, absl::Time due) {
  const auto found = untidy_.find(id);
  if (found == untidy_.end()) return;
  Untidy& untidy = found->second;
  due_.erase({untidy.due, id});
  untidy.due = std::max(due, untidy.lingers_until);
  if (untidy.due != absl::InfiniteFuture()) due_.emplace(untidy.due, id);
}

void Janitor::Remove(const CatalogEntry& clip,
                     std::function<void(absl::Status)> done) {
  v1::Clip record = AsRemoved(clip.record);
  const DiskInfos disks = site_.Disks();
  // Some node must learn of the removal now, in case the catalog is lost before
  // the clip's own disks return.
  const auto witness = std::ranges::find_if(disks, &DiskInfo::answers);
  if (witness != disks.end() && !AnyStaleDiskAnswers(record, disks)) {
    AddStaleDisk(record, witness->id);
  }
  const ClipId id = clip.id();
  if (const absl::Status written = site_.Write({record}); !written.ok()) {
    return done(written);
  }
  Clean(site_.Find(id), disks,
        [done = std::move(done)] { done(absl::OkStatus()); });
}

int64_t Janitor::pending_drops() const {
  const DiskInfos disks = site_.Disks();
  int64_t drops = 0;
  for (const auto& [disk, clips] : stale_on_) {
    if (Answers(disks, disk)) drops += clips;
  }
  return drops;
}

void Janitor::Poll() {
  for (size_t removed = 0; removed < kMaxClipsAtOnce && !expiries_.empty() &&
                           expiries_.begin()->first < site_.WallTime();
       ++removed) {
    Remove(*site_.Find(expiries_.begin()->second), [](const absl::Status&) {});
  }
  const DiskInfos disks = site_.Disks();
  WakeFor(disks);
  CleanDue(disks);
}

// A lost disk stays stale in every clip that it held, so those clips must cost
// nothing until it returns.
void Janitor::WakeFor(const DiskInfos& disks) {
  if (std::erase_if(awaited_, [&disks](uint32_t disk) {
        return Answers(disks, disk);
      }) == 0) {
    return;
  }
  const absl::Time now = site_.Now();
  for (const auto& [id, untidy] : untidy_) {
    if (untidy.due == absl::InfiniteFuture()) SetDue(id, now);
  }
}

void Janitor::CleanDue(const DiskInfos& disks) {
  const absl::Time now = site_.Now();
  for (int clips = 0;
       clips < kMaxClipsPerPoll && cleaning_.size() < kMaxClipsAtOnce &&
       !due_.empty() && due_.begin()->first <= now;
       ++clips) {
    const ClipId id = due_.begin()->second;
    SetDue(id, absl::InfiniteFuture());
    if (cleaning_.contains(id)) continue;
    const EntryPtr clip = untidy_.at(id).clip;
    if (AnyStaleDiskAnswers(clip->record, disks)) {
      Clean(clip, disks, [] {});
    } else {
      awaited_.insert(clip->record.stale_disks().begin(),
                      clip->record.stale_disks().end());
    }
  }
}

void Janitor::Clean(const EntryPtr& clip, const DiskInfos& disks,
                    const std::function<void()>& then) {
  struct Progress {
    int waiting = 1;
    std::set<uint32_t> cleaned;
  };
  const auto progress = std::make_shared<Progress>();
  const auto finish = [this, progress, then, clip] {
    if (--progress->waiting > 0) return;
    OnCleaned(*clip, progress->cleaned);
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
    // A disk that is taking a copy must still hear of a removal, or a recovery
    // could revive the clip. It stays stale, since the copy may yet land.
    const bool copying = repairs_.IsCopyingTo(clip->id(), DiskId(disk));
    if (!Answers(disks, disk) || (copying && clip->live())) continue;
    request.set_disk(disk);
    ++progress->waiting;
    site_.Order(request, kDropTimeout,
                [=](const absl::StatusOr<v1::DropResponse>& response) {
                  if (response.ok() && !copying) progress->cleaned.insert(disk);
                  finish();
                });
  }
  finish();
}

void Janitor::OnCleaned(const CatalogEntry& clip,
                        const std::set<uint32_t>& cleaned) {
  cleaning_.erase(cleaning_.find(clip.id()));
  // If it has changed meanwhile, its disks may be stale anew.
  const EntryPtr current = site_.Find(clip.id());
  if (!cleaned.empty() && current != nullptr &&
      current->record.revision() == clip.record.revision() &&
      current->record.state() == clip.record.state()) {
    v1::Clip record = current->record;
    record.clear_stale_disks();
    for (uint32_t disk : current->record.stale_disks()) {
      if (!cleaned.contains(disk)) record.add_stale_disks(disk);
    }
    if (const absl::Status written = site_.Write({record}); !written.ok()) {
      site_.Warn("cannot write the catalog", {{"cause", written.message()}});
    }
  }
  SetDue(clip.id(), site_.Now() + kRetryAfter);
}

}  // namespace segue
