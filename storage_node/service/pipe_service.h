// The gRPC ReadPipe service, which carries many reads in one call.
#pragma once

#include <memory>

#include "absl/container/flat_hash_map.h"
#include "common/rpc/server.h"
#include "common/runtime/event_loop.h"
#include "storage_node/service/disk_set.h"

namespace segue {

// Runs on `loop` and never waits for a disk. Destroy it after `loop` stops.
class PipeService {
 public:
  PipeService(rpc::Server& server, EventLoop& loop, DiskSet& disks);
  ~PipeService();

 private:
  class Pipe;

  EventLoop& loop_;
  DiskSet& disks_;
  absl::flat_hash_map<Pipe*, std::unique_ptr<Pipe>> pipes_;
};

}  // namespace segue
