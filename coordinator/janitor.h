// Frees the space of removed clips, abandoned uploads and copies that have
// moved.
#pragma once

#include <functional>
#include <map>
#include <set>
#include <utility>

#include "coordinator/cluster_state.h"
#include "coordinator/repair_plan.h"

namespace segue {

// A record lists its stale disks until each has confirmed, so a disk that is
// down catches up when it returns. Nothing that the catalog does not know of is
// ever dropped.
class Janitor {
 public:
  Janitor(ClusterState& cluster, const RepairPlan& repairs);

  // Removes the clip for good. `done` runs once the disks that answer have been
  // told, or at once with the error if the catalog cannot be written.
  void Remove(const CatalogEntry& clip, std::function<void(absl::Status)> done);

  // On disks that answer.
  int64_t pending_drops() const;

 private:
  void Sweep();
  // Calls `then` when all that it has sent is answered.
  void Clean(const CatalogEntry& clip, const DiskInfos& disks,
             const std::function<void()>& then);

  ClusterState& cluster_;
  const RepairPlan& repairs_;
  std::set<ClipId> cleaning_;
  // When each live clip with stale disks was first seen at its revision.
  std::map<ClipId, std::pair<uint64_t, absl::Time>> first_seen_;
  Timer timer_;
};

}  // namespace segue
