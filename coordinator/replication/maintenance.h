// The coordinator's background work on the stored copies, and the commands that
// steer it. Pure but for its MaintenanceEnv.
#pragma once

#include <cstdint>
#include <functional>
#include <set>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "coordinator/replication/garbage_collector.h"
#include "coordinator/replication/hot_clips.h"
#include "coordinator/replication/maintenance_env.h"
#include "coordinator/replication/repairer.h"
#include "coordinator/replication/scrubber.h"

namespace segue {

// Only the constructor and the commands read the whole catalog.
class Maintenance {
 public:
  struct Options {
    // See RepairQueue and Scrubber.
    absl::Duration repair_after;
    double scrub_share = 0;
    uint64_t seed = 0;
  };

  // `catalog` and `env` must outlive this. It becomes the catalog's watcher.
  Maintenance(Catalog& catalog, MaintenanceEnv& env, const Options& options);
  ~Maintenance() { catalog_.Watch(nullptr); }

  // Returns how long to wait before the next call.
  absl::Duration Poll();
  // `reads` counts the `period` that ends now.
  void ReviewHotClips(const absl::flat_hash_map<ClipId, int64_t>& reads,
                      absl::Duration period);

  // How many clips have changed, or have disks that changed, since repair last
  // looked at them. The repair queue's counts are complete only at zero.
  int64_t OutdatedClips() const;
  // Calls `read` at once if no clip is outdated, and otherwise from the next
  // Poll(), which it does not hasten. Clips may still be outdated then, as they
  // may if so many readers are waiting that this one is called at once.
  void AfterPlanning(std::function<void()> read);

  // Why the disks cannot be drained, if they cannot.
  absl::Status CheckDrain(const std::vector<DiskId>& chosen) const;
  absl::Status SetCopies(const EntryPtr& clip, int64_t copies);

  Repairer repairer;
  Scrubber scrubber;
  GarbageCollector garbage_collector;

 private:
  void Update(ClipId id, const EntryPtr& clip);
  absl::Status Apply(const ReplicaCountChange& change, const DiskInfos& disks);

  Catalog& catalog_;
  MaintenanceEnv& env_;
  std::vector<std::function<void()>> waiting_readers_;
  HotClips hot_clips_;
  // Those with copies that were added for their popularity.
  std::set<ClipId> boosted_;
};

}  // namespace segue
