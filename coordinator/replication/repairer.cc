#include "coordinator/replication/repairer.h"

#include <algorithm>

#include "common/runtime/status.h"

namespace segue {
namespace {

// Repair uses spare disk time, and on a fully loaded disk gets about one read
// in a hundred.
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

Repairer::Repairer(Catalog& catalog, MaintenanceEnv& env, absl::Duration grace,
                   std::function<void(ClipId, Copy)> on_unreadable,
                   std::function<bool(DiskId)> has_drops)
    : catalog_(catalog),
      env_(env),
      on_unreadable_(std::move(on_unreadable)),
      has_drops_(std::move(has_drops)),
      queue_(grace) {}

void Repairer::Poll() {
  const absl::Time now = env_.Now();
  const DiskInfos disks = env_.Disks();
  queue_.Replan(disks, now);
  for (const DiskInfo& disk : disks) {
    if (!queue_.MayRetire(disk)) continue;
    if (disk.answers() && has_drops_(disk.id)) continue;
    if (const absl::Status retired = env_.Retire(disk.id); !retired.ok()) {
      last_error_ = std::string(retired.message());
    }
  }
  for (const RepairTask& task : queue_.TakeTasks(disks, now)) {
    if (absl::Status begun = StartTask(task, disks); !begun.ok()) {
      FinishTask(task, std::move(begun));
    }
  }
}

absl::Status Repairer::StartTask(const RepairTask& task,
                                 const DiskInfos& disks) {
  const EntryPtr current = catalog_.Find(task.clip->id());
  if (!task.AppliesTo(current)) {
    return absl::AbortedError("the clip has changed");
  }
  // The destination is marked stale first, so that its space is freed if this
  // coordinator dies before it records the move. The new revision makes the
  // disk refuse any older drop that is still on its way.
  ASSIGN_OR_RETURN(const EntryPtr marked,
                   catalog_.MarkStale(*current, task.to));

  v1::ReplicateRequest request;
  *request.mutable_clip() = marked->record;
  request.set_disk(task.to.value());
  for (int64_t number : task.Chunks()) {
    v1::ReplicateRequest::Chunk& chunk = *request.add_chunks();
    chunk.set_chunk(number);
    std::vector<const DiskInfo*> sources;
    for (DiskId id : current->layout.DisksOf(number)) {
      if (InfoOf(disks, id).answers() &&
          !queue_.IsBad(current->id(), {id, number})) {
        sources.push_back(&disks[id.value()]);
      }
    }
    std::ranges::stable_sort(sources, {}, [&task](const DiskInfo* disk) {
      return std::pair(disk->id != task.source, disk->condition);
    });
    for (const DiskInfo* disk : sources) {
      v1::ReplicateRequest::Source& source = *chunk.add_sources();
      source.set_address(disk->address);
      source.set_disk(disk->id.value());
    }
  }
  env_.Send(
      request, kTimeoutPerBlock * (BlocksIn(task) + 1),
      [this, task](const absl::StatusOr<v1::ReplicateResponse>& response) {
        FinishTask(task, response.status());
        Poll();
      });
  return absl::OkStatus();
}

absl::Status Repairer::RecordMoves(RepairTask task) {
  const DiskInfos disks = env_.Disks();
  std::erase_if(task.moves, [&disks](const ReplicaMove& move) {
    return !IsWanted(move, disks);
  });
  if (task.moves.empty()) return absl::AbortedError("it is no longer wanted");
  return catalog_.MoveReplicas(*catalog_.Find(task.clip->id()), task.moves)
      .status();
}

void Repairer::FinishTask(const RepairTask& task, absl::Status status) {
  // Removing a clip makes its copies fail, which says nothing about the disks.
  if (!task.AppliesTo(catalog_.Find(task.clip->id()))) {
    status = absl::AbortedError("the clip has changed");
  }
  if (status.ok()) status = RecordMoves(task);
  using Outcome = RepairQueue::Outcome;
  queue_.OnTaskEnd(task,
                   status.ok()               ? Outcome::kDone
                   : absl::IsAborted(status) ? Outcome::kObsolete
                                             : Outcome::kFailed,
                   env_.Now());
  if (absl::IsAborted(status)) return;
  if (status.ok()) {
    copied_blocks_ += BlocksIn(task);
    last_error_.clear();
    return;
  }
  for (int64_t chunk : task.Chunks()) {
    for (DiskId disk : task.clip->layout.DisksOf(chunk)) {
      on_unreadable_(task.clip->id(), {disk, chunk});
    }
  }
  last_error_ = std::string(status.message());
  env_.Warn("cannot copy", {{"clip", task.clip->record.name()},
                            {"to_disk", task.to.value()},
                            {"cause", last_error_}});
}

}  // namespace segue
