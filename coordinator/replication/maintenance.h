// The coordinator's background work on stored replicas, and the commands that
// steer it. Start here to follow repair:
//
//   replica_planner.h    decides what one clip lacks, and where to put it
//   repair_queue.h       decides which clip and disk go next
//   repairer.h           has the copies made, and records them
//   scrubber.h           finds corrupt replicas
//   garbage_collector.h  frees the space of removed clips and moved replicas
//   hot_clips.h          adds replicas to popular clips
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

// Use it only on the thread that writes the catalog. Only the constructor and
// CheckDrain() read the whole catalog.
class Maintenance {
 public:
  struct Options {
    // How long a disk may be out of use before its replicas are replaced.
    absl::Duration repair_after;
    // The fraction of each disk's time that the background scrub takes.
    double scrub_share = 0;
    uint64_t seed = 0;
  };

  // `catalog` and `env` must outlive this. It becomes the catalog's watcher.
  Maintenance(Catalog& catalog, MaintenanceEnv& env, const Options& options);
  ~Maintenance() { catalog_.Watch(nullptr); }

  // Does a few milliseconds of work, and returns how long to wait before the
  // next call.
  absl::Duration Poll();
  // Adds and removes popular clips' replicas. `reads` has each clip's reads in
  // the `period` that ends now.
  void ReviewHotClips(const absl::flat_hash_map<ClipId, int64_t>& reads,
                      absl::Duration period);

  // How many clips have changed, or have disks that changed, since repair last
  // looked at them. The repair queue's counts are complete only at zero.
  int64_t OutdatedClips() const;
  // Calls `read` at once if no clip is outdated, and otherwise from the next
  // Poll(), which it does not hasten. Clips may still be outdated then, as they
  // may if so many readers are waiting that this one is called at once.
  void AfterPlanning(std::function<void()> read);

  // FailedPrecondition if draining these disks could lose data, or leave a clip
  // too few disks.
  absl::Status CheckDrain(const std::vector<DiskId>& chosen) const;
  // Sets the clip's number of replicas. Repair makes the new ones later.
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
  // The clips with replicas that were added for their popularity.
  std::set<ClipId> with_hot_copies_;
};

}  // namespace segue
