// Decides when a popular clip gains a replica, and when it loses it again.
#pragma once

#include <map>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "coordinator/catalog/catalog.h"
#include "coordinator/membership/disk_info.h"
#include "coordinator/replication/replica_count.h"

namespace segue {

// The 2DB chapter finds that a second copy balances the disks and that
// more add little. So a clip with two gains another only when it is so short
// that the few disks that it lies on are swamped.
class HotClips {
 public:
  // `reads` has each clip's reads in the `period` that ends now. `clips` must
  // include all that were read or have hot copies. Returns the changes to make.
  std::vector<ReplicaCountChange> Review(
      const absl::flat_hash_map<ClipId, int64_t>& reads, absl::Duration period,
      const std::vector<EntryPtr>& clips, const DiskInfos& disks,
      absl::Time now);

 private:
  // When each clip with hot copies last had enough reads to keep them.
  std::map<ClipId, absl::Time> last_warm_;
};

}  // namespace segue
