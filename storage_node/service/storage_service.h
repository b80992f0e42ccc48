// The gRPC Storage service: reads, writes, copies, verifies and drops chunks.
#pragma once

#include <map>

#include "common/rpc/channel.h"
#include "common/rpc/server.h"
#include "common/runtime/event_loop.h"
#include "segue/v1/storage.pb.h"
#include "storage_node/chunks/tombstones.h"
#include "storage_node/service/disk_set.h"

namespace segue {

// Reads and writes are queued from `io_loop`, which never waits for a disk.
// Calls that wait for the index or a sync run on `blocking_loop`. Destroy the
// service after both loops stop.
class StorageService {
 public:
  StorageService(rpc::Server& server, EventLoop& io_loop,
                 EventLoop& blocking_loop, DiskSet& disks,
                 Tombstones& tombstones);

 private:
  void Read(const v1::ReadRequest& request,
            const rpc::Responder<rpc::Bulk<v1::ReadResponse>>& respond);
  void Write(const rpc::Bulk<v1::WriteRequest>& request,
             const rpc::Responder<v1::WriteResponse>& respond);
  absl::StatusOr<v1::ReserveResponse> Reserve(
      const v1::ReserveRequest& request);
  absl::StatusOr<v1::SealResponse> Seal(const v1::SealRequest& request);
  absl::StatusOr<v1::DropResponse> Drop(const v1::DropRequest& request);
  void Replicate(const v1::ReplicateRequest& request,
                 const rpc::Responder<v1::ReplicateResponse>& respond);
  void Verify(const v1::VerifyRequest& request,
              const rpc::Responder<v1::VerifyResponse>& respond);
  absl::StatusOr<v1::ListHoldingsResponse> ListHoldings(
      const v1::ListHoldingsRequest& request);
  absl::StatusOr<v1::SetSlowdownResponse> SetSlowdown(
      const v1::SetSlowdownRequest& request);

  EventLoop& blocking_loop_;
  DiskSet& disks_;
  Tombstones& tombstones_;
  rpc::Channels peers_;
  std::map<Disk*, Timer> slowdowns_;
};

}  // namespace segue
