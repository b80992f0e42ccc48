// Chooses which replicas of a clip stay when their number changes.
#pragma once

#include "coordinator/catalog/catalog.h"
#include "coordinator/membership/disk_info.h"

namespace segue {

struct ReplicaCountChange {
  EntryPtr clip;
  int copies = 0;
  // How many of `copies` are there only while the clip is popular.
  int hot_copies = 0;
};

// Returns the layout with `copies` disks in each row. A row that needs more
// repeats its first disk, which marks a replica that repair has yet to make.
Layout WithReplicaCount(const Layout& old, int copies, const DiskInfos& disks);

}  // namespace segue
