// The state that a leader's uploads, maintenance and admin calls share.
#pragma once

#include "common/rpc/channel.h"
#include "common/runtime/event_loop.h"
#include "coordinator/catalog/catalog.h"
#include "coordinator/membership/membership.h"

namespace segue {

// Only callbacks of `loop` may write the catalog or use `storage_nodes`. That
// loop may block on the store.
struct ClusterState {
  DiskInfos Disks() const { return members.Disks(MonotonicNow()); }

  EventLoop& loop;
  RecordStore& store;
  Catalog& catalog;
  Membership& members;
  rpc::Channels storage_nodes{loop};
};

}  // namespace segue
