// The clock, the disks and the storage nodes, as maintenance and recovery see
// them. A coordinator uses RpcMaintenanceEnv; tests control all three.
#pragma once

#include <functional>
#include <initializer_list>

#include "absl/status/statusor.h"
#include "common/runtime/log.h"
#include "coordinator/membership/disk_info.h"
#include "segue/v1/storage.pb.h"

namespace segue {

// Use it from one thread only.
class MaintenanceEnv {
 public:
  template <typename Response>
  using Reply = std::function<void(absl::StatusOr<Response>)>;

  virtual ~MaintenanceEnv() = default;

  // A monotonic clock.
  virtual absl::Time Now() const = 0;
  // The calendar time, which the times in records are compared with.
  virtual absl::Time WallTime() const = 0;
  virtual void Warn(absl::string_view event,
                    std::initializer_list<LogField> fields) = 0;

  virtual DiskInfos Disks() const = 0;
  // Takes a drained disk out of the cluster.
  virtual absl::Status Retire(DiskId disk) = 0;

  // Sends the request to the storage node of its disk. `reply` runs once, after
  // Send() has returned, unless this object is destroyed first.
  virtual void Send(const v1::ReplicateRequest& request, absl::Duration timeout,
                    Reply<v1::ReplicateResponse> reply) = 0;
  virtual void Send(const v1::DropRequest& request, absl::Duration timeout,
                    Reply<v1::DropResponse> reply) = 0;
  virtual void Send(const v1::VerifyRequest& request, absl::Duration timeout,
                    Reply<v1::VerifyResponse> reply) = 0;
  virtual void Send(const v1::ListHoldingsRequest& request,
                    absl::Duration timeout,
                    Reply<v1::ListHoldingsResponse> reply) = 0;
};

}  // namespace segue
