// The coordinator's side of storing a clip.
#pragma once

#include <map>
#include <memory>

#include "common/rpc/server.h"
#include "coordinator/placement/placement.h"
#include "coordinator/replication/cluster_state.h"
#include "coordinator/replication/garbage_collector.h"

namespace segue {

// The record is written, as uploading, before any disk reserves space, and as
// live only after every disk has sealed and then confirmed. Whenever it stops
// short of that, the janitor knows which disks to clean.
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
  const LayoutSpec default_layout_;
  uint64_t turn_ = 0;
  std::map<Upload*, std::unique_ptr<Upload>> uploads_;
};

// The policy's default, changed as the user has chosen.
absl::StatusOr<LayoutSpec> ChooseLayout(LayoutSpec usual,
                                        const v1::LayoutChoice& choice,
                                        int disks);

}  // namespace segue
