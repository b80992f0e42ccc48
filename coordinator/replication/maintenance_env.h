// All that the coordinator's background work can see and do. The running
// coordinator is one MaintenanceEnv and the fault simulator another, so both
// run the same repairer, janitor, scrubber and recovery.
#pragma once

#include <functional>
#include <initializer_list>
#include <vector>

#include "absl/status/statusor.h"
#include "common/runtime/log.h"
#include "coordinator/catalog/catalog.h"
#include "coordinator/membership/disk_info.h"
#include "segue/v1/storage.pb.h"

namespace segue {

// For one thread.
class MaintenanceEnv {
 public:
  template <typename Response>
  using Reply = std::function<void(absl::StatusOr<Response>)>;

  virtual ~MaintenanceEnv() = default;

  // Never falls.
  virtual absl::Time Now() const = 0;
  // What the times in records are compared with.
  virtual absl::Time WallTime() const = 0;
  virtual void Warn(absl::string_view event,
                    std::initializer_list<LogField> fields) = 0;

  virtual DiskInfos Disks() const = 0;
  virtual absl::Status Retire(DiskId disk) = 0;

  // As those of Catalog. A write that fails may still have been stored, so it
  // is never grounds for freeing anything.
  virtual EntryPtr Find(ClipId clip) const = 0;
  virtual EntryPtr Next(ClipId after) const = 0;
  virtual std::vector<EntryPtr> All() const = 0;
  virtual absl::Status Write(std::vector<v1::Clip> records) = 0;
  virtual void Watch(std::function<void(ClipId)> on_written) = 0;

  // Orders for the node of the request's disk. `reply` runs once, after the
  // call has returned, unless the site is destroyed first.
  virtual void Order(const v1::ReplicateRequest& request,
                     absl::Duration timeout,
                     Reply<v1::ReplicateResponse> reply) = 0;
  virtual void Order(const v1::DropRequest& request, absl::Duration timeout,
                     Reply<v1::DropResponse> reply) = 0;
  virtual void Order(const v1::VerifyRequest& request, absl::Duration timeout,
                     Reply<v1::VerifyResponse> reply) = 0;
  virtual void Order(const v1::ListHoldingsRequest& request,
                     absl::Duration timeout,
                     Reply<v1::ListHoldingsResponse> reply) = 0;
};

}  // namespace segue
