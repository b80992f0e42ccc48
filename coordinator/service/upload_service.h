// The coordinator's side of an upload. The client sends the bytes straight to
// the storage nodes.
#pragma once

#include <map>
#include <memory>

#include "common/rpc/server.h"
#include "coordinator/placement/clip_placer.h"
#include "coordinator/replication/cluster_state.h"
#include "coordinator/replication/garbage_collector.h"

namespace segue {

// The record is written, as uploading, before any disk reserves space, and as
// live only after every disk has sealed and then confirmed. Whenever it stops
// short of that, the garbage collector knows which disks to clean.
class UploadService {
 public:
  UploadService(rpc::Server& server, ClusterState& cluster,
                GarbageCollector& garbage_collector,
                const LayoutSpec& default_layout);
  ~UploadService();

 private:
  class Upload;

  ClusterState& cluster_;
  GarbageCollector& garbage_collector_;
  const int64_t block_bytes_;
  ClipPlacer placer_;
  std::map<Upload*, std::unique_ptr<Upload>> uploads_;
};

}  // namespace segue
