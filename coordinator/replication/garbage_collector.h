// Frees the space of removed clips, abandoned uploads and copies that have
// moved.
#pragma once

#include <functional>
#include <map>
#include <set>
#include <utility>

#include "coordinator/replication/maintenance_env.h"
#include "coordinator/replication/repair_queue.h"

namespace segue {

// Sends a drop to each stale disk of a clip: one that may hold chunks that the
// layout does not put there. The record lists the disk until it confirms, so a
// disk that is down catches up when it returns. A removed clip's record does
// not wait for a disk that has been drained out of the cluster. Chunks of a
// clip that the catalog does not know are never dropped.
class GarbageCollector {
 public:
  GarbageCollector(Catalog& catalog, MaintenanceEnv& env,
                   const RepairQueue& repairs)
      : catalog_(catalog), env_(env), repairs_(repairs) {}

  // Must be called for each clip at start-up, and whenever its record changes.
  // `clip` is null if the record has been deleted.
  void Update(ClipId id, const EntryPtr& clip);
  // Removes expired scratch clips, and sends the drops that are due. Call it a
  // few times a second.
  void Poll();

  // Removes the clip for good. `done` runs once the disks that answer have been
  // told, or at once with the error if the catalog cannot be written.
  void Remove(const CatalogEntry& clip, std::function<void(absl::Status)> done);

  // The drops still to be confirmed by disks that answer.
  int64_t pending_drops() const;
  // Whether any record lists the disk as stale.
  bool HasDropsFor(DiskId disk) const;

 private:
  // A clip with stale disks.
  struct PendingCleanup {
    EntryPtr clip;
    // The infinite future while it is being cleaned or waits for a disk.
    absl::Time due = absl::InfiniteFuture();
    absl::Time not_before;
  };

  void SetDue(ClipId id, absl::Time due);
  void ResumeForAwaitedDisks(const DiskInfos& disks);
  void CleanDue(const DiskInfos& disks);
  // Sends the clip's drops, and calls `then` once all have been answered.
  void Clean(const EntryPtr& clip, const DiskInfos& disks,
             const std::function<void()>& then);
  // Takes the disks off the record, and looks at the clip again a little later.
  void ClearStale(const CatalogEntry& clip, const std::set<DiskId>& cleaned);

  Catalog& catalog_;
  MaintenanceEnv& env_;
  const RepairQueue& repairs_;
  std::map<ClipId, PendingCleanup> pending_cleanups_;
  std::set<std::pair<absl::Time, ClipId>> due_;
  std::multiset<ClipId> cleaning_;
  // How many records list each disk as stale.
  std::map<uint32_t, int64_t> stale_on_;
  // Stale disks that did not answer when a clip's cleanup was due.
  std::set<uint32_t> awaited_disks_;
  // Such disks of removed clips, whose records also go on once one is drained.
  std::set<uint32_t> awaited_by_removed_clips_;
  // When each live scratch clip expires, in calendar time.
  std::map<ClipId, absl::Time> expiry_of_;
  std::set<std::pair<absl::Time, ClipId>> expiries_;
};

}  // namespace segue
