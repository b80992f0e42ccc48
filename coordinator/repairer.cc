#include "coordinator/repairer.h"

#include <algorithm>

#include "common/log.h"
#include "common/status.h"
#include "segue/v1/storage.pb.h"

namespace segue {
namespace {

// A survey reads the whole catalog, so it may take a tenth of the loop's time.
constexpr int kRestPerSurvey = 10;
// On a full disk, spare work gets about one turn in a hundred.
constexpr absl::Duration kTimeoutPerBlock = absl::Seconds(30);

int64_t BlocksIn(const RepairTask& task) {
  const Layout& layout = task.clip->layout;
  int64_t blocks = 0;
  for (int64_t chunk : task.Chunks()) {
    blocks += (layout.ChunkLength(chunk) - 1) / layout.block_bytes + 1;
  }
  return blocks;
}

}  // namespace

Repairer::Repairer(ClusterState& cluster, absl::Duration grace,
                   std::function<void(ClipId, Copy)> on_unreadable)
    : cluster_(cluster),
      on_unreadable_(std::move(on_unreadable)),
      plan_(grace),
      timer_(cluster.loop) {
  Tick();
}

void Repairer::Tick() {
  timer_.After(absl::Milliseconds(200), [this] {
    Poll();
    Tick();
  });
}

void Repairer::Poll() {
  const absl::Time now = MonotonicNow();
  const DiskInfos disks = cluster_.Disks();
  if (now >= no_survey_before_ &&
      (surveyed_version_ != cluster_.catalog.version() ||
       plan_.Outdated(disks, now))) {
    surveyed_version_ = cluster_.catalog.version();
    plan_.Survey(cluster_.catalog.All(), disks, now);
    no_survey_before_ = now + (MonotonicNow() - now) * kRestPerSurvey;
    RetireDrained(disks);
  }
  for (const RepairTask& task : plan_.TakeTasks()) {
    if (absl::Status begun = Begin(task, disks); !begun.ok()) {
      End(task, std::move(begun));
    }
  }
}

void Repairer::RetireDrained(const DiskInfos& disks) {
  for (const DiskInfo& disk : disks) {
    if (!disk.draining || disk.condition == Condition::kRemoved ||
        plan_.findings().blocks_on[disk.id.value()] > 0) {
      continue;
    }
    // An upload or a copy that was placed before the drain may yet land there.
    const std::vector<EntryPtr> clips = cluster_.catalog.All();
    if (std::any_of(clips.begin(), clips.end(), [&](const EntryPtr& clip) {
          return plan_.IsCopyingTo(clip->id(), disk.id) ||
                 (clip->record.state() == v1::Clip::STATE_UPLOADING &&
                  !clip->layout.ChunksOn(disk.id).empty());
        })) {
      continue;
    }
    if (const absl::Status retired = cluster_.members.Retire(disk.id);
        !retired.ok()) {
      trouble_ = std::string(retired.message());
    }
  }
}

absl::Status Repairer::Begin(const RepairTask& task, const DiskInfos& disks) {
  const EntryPtr current = cluster_.catalog.Find(task.clip->id());
  if (current == nullptr || !task.Apply(*current).has_value()) {
    return absl::AbortedError("the clip has changed");
  }
  // First note where the copy is going, so that its space is reclaimed if this
  // coordinator dies before recording it. The new revision fences older drops.
  v1::ReplicateRequest request;
  v1::Clip& record = *request.mutable_clip() = current->record;
  AddStaleDisk(record, task.to);
  record.set_revision(record.revision() + 1);
  RETURN_IF_ERROR(cluster_.catalog.Write({record}));

  request.set_disk(task.to.value());
  for (int64_t number : task.Chunks()) {
    v1::ReplicateRequest::Chunk& chunk = *request.add_chunks();
    chunk.set_chunk(number);
    std::vector<const DiskInfo*> sources;
    for (DiskId id : current->layout.DisksOf(number)) {
      if (id.value() < disks.size() && disks[id.value()].answers() &&
          !plan_.IsBad(current->id(), {id, number})) {
        sources.push_back(&disks[id.value()]);
      }
    }
    std::stable_sort(sources.begin(), sources.end(),
                     [](const DiskInfo* a, const DiskInfo* b) {
                       return a->condition < b->condition;
                     });
    for (const DiskInfo* disk : sources) {
      v1::ReplicateRequest::Source& source = *chunk.add_sources();
      source.set_address(disk->address);
      source.set_disk(disk->id.value());
    }
  }
  cluster_.storage_nodes.To(disks[task.to.value()].address)
      .Call<v1::ReplicateResponse>(
          request, kTimeoutPerBlock * (BlocksIn(task) + 1),
          [this, task](const absl::StatusOr<v1::ReplicateResponse>& response) {
            End(task, response.status());
            Poll();
          })
      .Detach();
  return absl::OkStatus();
}

void Repairer::End(const RepairTask& task, absl::Status status) {
  if (status.ok()) {
    const EntryPtr current = cluster_.catalog.Find(task.clip->id());
    const std::optional<v1::Clip> record =
        current == nullptr ? std::nullopt : task.Apply(*current);
    status = record.has_value() ? cluster_.catalog.Write({*record})
                                : absl::AbortedError("the clip has changed");
  }
  using Outcome = RepairPlan::Outcome;
  plan_.OnTaskEnd(task,
                  status.ok()               ? Outcome::kDone
                  : absl::IsAborted(status) ? Outcome::kOvertaken
                                            : Outcome::kFailed,
                  MonotonicNow());
  if (absl::IsAborted(status)) return;
  if (status.ok()) {
    copied_blocks_ += BlocksIn(task);
    trouble_.clear();
    return;
  }
  for (int64_t chunk : task.Chunks()) {
    for (DiskId disk : task.clip->layout.DisksOf(chunk)) {
      on_unreadable_(task.clip->id(), {disk, chunk});
    }
  }
  trouble_ = std::string(status.message());
  LogWarning("cannot copy", {{"clip", task.clip->record.name()},
                             {"to_disk", task.to.value()},
                             {"cause", trouble_}});
}

}  // namespace segue
