#include "coordinator/janitor.h"

#include <algorithm>

#include "absl/time/clock.h"
#include "common/log.h"
#include "segue/v1/storage.pb.h"

namespace segue {
namespace {

// Reads that were scheduled before a copy moved still go to its old place.
constexpr absl::Duration kLinger = absl::Seconds(5);
constexpr absl::Duration kDropTimeout = absl::Seconds(5);
constexpr size_t kMaxClipsAtOnce = 16;

bool Answers(const DiskInfos& disks, uint32_t disk) {
  return disk < disks.size() && disks[disk].answers();
}

}  // namespace

Janitor::Janitor(ClusterState& cluster, const RepairPlan& repairs)
    : cluster_(cluster), repairs_(repairs), timer_(cluster.loop) {
  timer_.After(absl::Milliseconds(500), [this] { Sweep(); });
}

void Janitor::Remove(const CatalogEntry& clip,
                     std::function<void(absl::Status)> done) {
  v1::Clip record = AsRemoved(clip.record);
  const DiskInfos disks = cluster_.Disks();
  // Some node must learn of the removal now, in case the catalog is lost before
  // the clip's own disks return.
  const auto witness =
      std::find_if(disks.begin(), disks.end(),
                   [](const DiskInfo& d) { return d.answers(); });
  if (witness != disks.end() &&
      std::none_of(record.stale_disks().begin(), record.stale_disks().end(),
                   [&](uint32_t disk) { return Answers(disks, disk); })) {
    AddStaleDisk(record, witness->id);
  }
  const ClipId id = clip.id();
  if (const absl::Status written = cluster_.catalog.Write({record});
      !written.ok()) {
    return done(written);
  }
  Clean(*cluster_.catalog.Find(id), disks,
        [done = std::move(done)] { done(absl::OkStatus()); });
}

int64_t Janitor::pending_drops() const {
  const DiskInfos disks = cluster_.Disks();
  int64_t drops = 0;
  for (const EntryPtr& clip : cluster_.catalog.NeedingCare()) {
    for (uint32_t disk : clip->record.stale_disks()) {
      if (Answers(disks, disk)) ++drops;
    }
  }
  return drops;
}

void Janitor::Sweep() {
  timer_.After(absl::Milliseconds(500), [this] { Sweep(); });
  const absl::Time now = MonotonicNow();
  const DiskInfos disks = cluster_.Disks();
  decltype(first_seen_) seen;
  for (const EntryPtr& clip : cluster_.catalog.NeedingCare()) {
    if (clip->live() && clip->scratch() &&
        absl::FromUnixMicros(clip->record.expires_unix_us()) < absl::Now()) {
      Remove(*clip, [](const absl::Status&) {});
      continue;
    }
    if (clip->live()) {
      const auto before = first_seen_.find(clip->id());
      const uint64_t revision = clip->record.revision();
      const absl::Time since =
          before != first_seen_.end() && before->second.first == revision
              ? before->second.second
              : now;
      seen[clip->id()] = {revision, since};
      if (now - since < kLinger) continue;
    }
    if (cleaning_.size() < kMaxClipsAtOnce && !cleaning_.contains(clip->id())) {
      Clean(*clip, disks, [] {});
    }
  }
  first_seen_ = std::move(seen);
}

void Janitor::Clean(const CatalogEntry& clip, const DiskInfos& disks,
                    const std::function<void()>& then) {
  struct Progress {
    int waiting = 1;
    std::set<uint32_t> cleaned;
  };
  const auto progress = std::make_shared<Progress>();
  const auto finish = [this, progress, then, id = clip.id(),
                       revision = clip.record.revision(),
                       state = clip.record.state()] {
    if (--progress->waiting > 0) return;
    cleaning_.erase(id);
    // If it has changed meanwhile, its disks may be stale anew.
    const EntryPtr current = cluster_.catalog.Find(id);
    if (!progress->cleaned.empty() && current != nullptr &&
        current->record.revision() == revision &&
        current->record.state() == state) {
      v1::Clip record = current->record;
      record.clear_stale_disks();
      for (uint32_t disk : current->record.stale_disks()) {
        if (!progress->cleaned.contains(disk)) record.add_stale_disks(disk);
      }
      if (const absl::Status written = cluster_.catalog.Write({record});
          !written.ok()) {
        LogWarning("cannot write the catalog", {{"cause", written.message()}});
      }
    }
    then();
  };

  cleaning_.insert(clip.id());
  v1::DropRequest request;
  request.set_clip(clip.id().value());
  if (clip.live()) {
    *request.mutable_keep() = clip.record.layout();
    request.set_revision(clip.record.revision());
  }
  for (uint32_t disk : clip.record.stale_disks()) {
    // A disk that is taking a copy must still hear of a removal, or a recovery
    // could revive the clip. It stays stale, since the copy may yet land.
    const bool copying = repairs_.IsCopyingTo(clip.id(), DiskId(disk));
    if (!Answers(disks, disk) || (copying && clip.live())) continue;
    request.set_disk(disk);
    ++progress->waiting;
    cluster_.storage_nodes.To(disks[disk].address)
        .Call<v1::DropResponse>(
            request, kDropTimeout,
            [=](const absl::StatusOr<v1::DropResponse>& response) {
              if (response.ok() && !copying) progress->cleaned.insert(disk);
              finish();
            })
        .Detach();
  }
  finish();
}

}  // namespace segue
