// What the coordinator's housekeeping works with.
#pragma once

#include "common/rpc/channel.h"
#include "common/runtime/event_loop.h"
#include "coordinator/catalog/catalog.h"
#include "coordinator/membership/membership.h"

namespace segue {

// Its users all live on `loop`, which alone writes the catalog and may wait for
// the store.
struct ClusterState {
  DiskInfos Disks() const { return members.Disks(MonotonicNow()); }

  EventLoop& loop;
  RecordStore& store;
  Catalog& catalog;
  Membership& members;
  rpc::Channels storage_nodes{loop};
};

}  // namespace segue
