// Goes through a storage node's tombstones from time to time, and asks the
// coordinator which of them are still needed.
#pragma once

#include <string>

#include "common/rpc/channel.h"
#include "common/runtime/event_loop.h"
#include "storage_node/chunks/tombstones.h"
#include "storage_node/service/disk_set.h"

namespace segue {

// Create it on `loop`, which must be the only user of `tombstones` and may
// block on the index. Destroy it after the loop has stopped.
class TombstoneCollector {
 public:
  TombstoneCollector(EventLoop& loop, const std::string& coordinator,
                     const DiskSet& disks, Tombstones& tombstones);

 private:
  void ScheduleSweep();
  void SweepFrom(ClipId first);
  void ContinueAfter(const Tombstones::Page& page);

  const DiskSet& disks_;
  Tombstones& tombstones_;
  rpc::Channel coordinator_;
  rpc::CallHandle call_;
  Timer timer_;
};

}  // namespace segue
