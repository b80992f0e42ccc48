// The MaintenanceEnv of a running coordinator, which sends real RPCs.
#pragma once

#include <cstdint>
#include <map>

#include "coordinator/replication/cluster_state.h"
#include "coordinator/replication/maintenance_env.h"

namespace segue {

// Use it only on the cluster's loop. Destroying it cancels the RPCs in flight.
class RpcMaintenanceEnv final : public MaintenanceEnv {
 public:
  explicit RpcMaintenanceEnv(ClusterState& cluster) : cluster_(cluster) {}

  absl::Time Now() const override;
  absl::Time WallTime() const override;
  void Warn(absl::string_view event,
            std::initializer_list<LogField> fields) override;

  DiskInfos Disks() const override;
  absl::Status Retire(DiskId disk) override;

  void Send(const v1::ReplicateRequest& request, absl::Duration timeout,
            Reply<v1::ReplicateResponse> reply) override;
  void Send(const v1::DropRequest& request, absl::Duration timeout,
            Reply<v1::DropResponse> reply) override;
  void Send(const v1::VerifyRequest& request, absl::Duration timeout,
            Reply<v1::VerifyResponse> reply) override;
  void Send(const v1::ListHoldingsRequest& request, absl::Duration timeout,
            Reply<v1::ListHoldingsResponse> reply) override;

 private:
  template <typename Request, typename Response>
  void Call(Request request, absl::Duration timeout, Reply<Response> reply);

  ClusterState& cluster_;
  std::map<uint64_t, rpc::CallHandle> calls_;
  uint64_t calls_made_ = 0;
};

}  // namespace segue
