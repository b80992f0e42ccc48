// Decides the order of repair across all clips. It keeps each clip's plan from
// PlanReplicas() current, and hands out the most urgent moves as tasks. It does
// no I/O: Repairer carries the tasks out.
#pragma once

#include <cstdint>
#include <deque>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "coordinator/catalog/catalog.h"
#include "coordinator/membership/disk_info.h"
#include "coordinator/replication/replica_planner.h"

namespace segue {

// Some moves of one clip's replicas to one disk.
struct RepairTask {
  // The clip as it was when the task was made.
  EntryPtr clip;
  DiskId to;
  // The disk to read first. The other replicas are tried where it fails.
  DiskId source;
  std::vector<ReplicaMove> moves;

  // The chunks to copy, in ascending order.
  std::vector<int64_t> Chunks() const;
  // False if the clip has been removed, or if the rows to move have changed.
  // Other tasks may have moved other rows meanwhile.
  bool AppliesTo(const EntryPtr& current) const;
};

// A clip is planned again when it changes, and every clip when a disk changes.
// No call does more than a few milliseconds of that, however large the catalog.
class RepairQueue {
 public:
  // The sum of every clip's ClipHealth, as each was last planned.
  struct Totals {
    int64_t under_replicated_blocks = 0;
    int64_t pending_blocks = 0;
    int64_t blocked_blocks = 0;
    // The names of up to 100 damaged clips.
    std::vector<std::string> damaged_clips;
    // The blocks of live clips on each disk, indexed by its id.
    std::vector<int64_t> blocks_on;
  };

  // A disk's replicas are replaced only once it has been out of use for
  // `grace`, so that restarting a node copies nothing.
  explicit RepairQueue(absl::Duration grace) : grace_(grace) {}

  // Must be called for each clip at start-up, and whenever its record changes.
  // `clip` is null if the record has been deleted.
  void Update(ClipId id, EntryPtr clip);
  // Notes that the copy has failed a check. It stays bad until it is replaced,
  // or passes a later check.
  void MarkBad(ClipId clip, Copy copy);
  void MarkGood(ClipId clip, Copy copy);
  bool IsBad(ClipId clip, Copy copy) const;
  bool HasBad(ClipId clip) const { return bad_.contains(clip); }
  // Also evens out every clip over the disks, until no such move is left.
  void StartRebalancing();
  bool rebalancing() const { return rebalancing_; }

  // Plans some of the clips that are queued for it.
  void Replan(const DiskInfos& disks, absl::Time now);
  int64_t unplanned_clips() const { return std::ssize(unplanned_); }
  // How many clips totals() is out of date for. That is all of them if the
  // disks have changed since the last Replan().
  int64_t OutdatedClips(const DiskInfos& disks, absl::Time now) const;
  const Totals& totals() const { return totals_; }
  // Whether the disk is draining or missing, and holds no replica and will be
  // sent none.
  bool MayRetire(const DiskInfo& disk) const;

  // Returns the tasks to start now: a few for each disk, and first those of the
  // blocks with the fewest good replicas. The caller must report the end of
  // each, after recording its moves in the catalog if it succeeded.
  std::vector<RepairTask> TakeTasks(const DiskInfos& disks, absl::Time now);
  // kObsolete means that the clip or the disks changed, and nothing went wrong.
  enum class Outcome { kDone, kFailed, kObsolete };
  void OnTaskEnd(const RepairTask& task, Outcome outcome, absl::Time now);
  bool IsCopyingTo(ClipId clip, DiskId disk) const {
    return running_.contains({clip, disk});
  }
  // Whether a task reads or writes the disk while blocks lack replicas.
  bool IsBusyRepairing(DiskId disk) const {
    return totals_.under_replicated_blocks > 0 &&
           (reading_.contains(disk) || writing_.contains(disk));
  }

 private:
  struct ClipState {
    // Null unless the clip is live.
    EntryPtr clip;
    // The entry and the health that `totals_` includes.
    EntryPtr counted;
    ClipHealth health;
    // Its key in `waiting_`, if it has moves to start.
    std::optional<int> priority;
    // Whether it is in `unplanned_`.
    bool unplanned = false;
    // Once begun, rebalancing goes on until the clip is even.
    bool rebalancing = false;
  };

  void QueueForPlanning(ClipId id);
  void QueueAllForPlanning();
  DiskSnapshot TakeSnapshot(const DiskInfos& disks, absl::Time now) const;
  ReplicaPlan PlanClip(ClipId id, ClipState& state,
                       const DiskSnapshot& snapshot);
  void UpdateTotals(ClipId id, ClipState& state, const ReplicaPlan& plan);
  void CountBlocks(const EntryPtr& clip, int sign);
  std::optional<DiskId> SourceFor(const CatalogEntry& clip, int64_t row,
                                  const DiskInfos& disks) const;
  void MakeTasks(const EntryPtr& clip, const std::vector<ReplicaMove>& moves,
                 DiskSnapshot& snapshot, std::vector<RepairTask>& tasks);

  const absl::Duration grace_;
  bool rebalancing_ = false;
  // Whether anything has changed since the last TakeTasks().
  bool may_have_tasks_ = false;
  // A summary of the disks at the last Replan(), to tell when they change.
  std::string fingerprint_;
  Totals totals_;
  std::map<ClipId, ClipState> clips_;
  std::map<ClipId, EntryPtr> uploading_;
  std::deque<ClipId> unplanned_;
  // The clips with moves to start, in order of priority.
  std::set<std::pair<int, ClipId>> waiting_;
  std::set<ClipId> damaged_;
  // The clips with blocked copies. No event tells when a disk has more room, so
  // they are planned again periodically.
  std::set<ClipId> blocked_;
  absl::Time retry_blocked_at_ = absl::InfinitePast();
  std::map<ClipId, BadCopies> bad_;
  // The running tasks' moves by clip and destination, their destinations and
  // their sources.
  std::map<std::pair<ClipId, DiskId>, std::vector<ReplicaMove>> running_;
  std::multiset<DiskId> writing_;
  std::multiset<DiskId> reading_;
  // A disk that failed to take a copy is sent no more until this time.
  std::map<DiskId, absl::Time> backoff_until_;
};

}  // namespace segue
