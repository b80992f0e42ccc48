// Frees the space of removed clips, abandoned uploads and copies that have
// moved. Pure but for its MaintenanceEnv.
#pragma once

#include <functional>
#include <map>
#include <set>
#include <utility>

#include "coordinator/replication/maintenance_env.h"
#include "coordinator/replication/repair_queue.h"

namespace segue {

// A record lists its stale disks until each has confirmed, so a disk that is
// down catches up when it returns. Nothing that the catalog does not know of is
// ever dropped.
class GarbageCollector {
 public:
  GarbageCollector(Catalog& catalog, MaintenanceEnv& env,
                   const RepairQueue& repairs)
      : catalog_(catalog), env_(env), repairs_(repairs) {}

  // Tell it of every clip, and of every change. Null when the record is gone.
  void Update(ClipId id, const EntryPtr& clip);
  // Call a few times a second.
  void Poll();

  // Removes the clip for good. `done` runs once the disks that answer have been
  // told, or at once with the error if the catalog cannot be written.
  void Remove(const CatalogEntry& clip, std::function<void(absl::Status)> done);

  // On disks that answer.
  int64_t pending_drops() const;

 private:
  // A clip with stale disks.
  struct PendingCleanup {
    EntryPtr clip;
    // Never, while it is being cleaned or waits for a disk to return.
    absl::Time due = absl::InfiniteFuture();
    absl::Time lingers_until;
  };

  void SetDue(ClipId id, absl::Time due);
  void WakeFor(const DiskInfos& disks);
  void CleanDue(const DiskInfos& disks);
  // Calls `then` when all that it has sent is answered.
  void Clean(const EntryPtr& clip, const DiskInfos& disks,
             const std::function<void()>& then);
  void OnCleaned(const CatalogEntry& clip, const std::set<DiskId>& cleaned);

  Catalog& catalog_;
  MaintenanceEnv& env_;
  const RepairQueue& repairs_;
  std::map<ClipId, PendingCleanup> pending_cleanups_;
  std::set<std::pair<absl::Time, ClipId>> due_;
  std::multiset<ClipId> cleaning_;
  // How many records list each disk as stale.
  std::map<uint32_t, int64_t> stale_on_;
  // Of those disks, the ones that some clip has found silent.
  std::set<uint32_t> awaited_;
  // Of live scratch clips, in wall time.
  std::map<ClipId, absl::Time> expiry_of_;
  std::set<std::pair<absl::Time, ClipId>> expiries_;
};

}  // namespace segue
