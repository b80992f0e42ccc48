// The MaintenanceEnv of a running coordinator, which sends real RPCs.
#pragma once

#include <cstdint>
#include <map>
#include <utility>

#include "coordinator/replication/cluster_state.h"
#include "coordinator/replication/maintenance_env.h"

namespace segue {

// Use it only on the cluster's loop. Destroying it cancels the RPCs in flight.
class RpcMaintenanceEnv final : public MaintenanceEnv {
 public:
  explicit RpcMaintenanceEnv(ClusterState& cluster) : cluster_(cluster) {}

  absl::Time Now() const override { return MonotonicNow(); }
  absl::Time WallTime() const override { return WallNow(); }
  void Warn(absl::string_view event,
            std::initializer_list<LogField> fields) override {
    LogWarning(event, fields);
  }

  DiskInfos Disks() const override { return cluster_.Disks(); }
  absl::Status Retire(DiskId disk) override {
    return cluster_.members.Retire(disk);
  }

  void Send(const v1::ReplicateRequest& request, absl::Duration timeout,
            Reply<v1::ReplicateResponse> reply) override {
    Call(request, timeout, std::move(reply));
  }
  void Send(const v1::DropRequest& request, absl::Duration timeout,
            Reply<v1::DropResponse> reply) override {
    Call(request, timeout, std::move(reply));
  }
  void Send(const v1::VerifyRequest& request, absl::Duration timeout,
            Reply<v1::VerifyResponse> reply) override {
    Call(request, timeout, std::move(reply));
  }
  void Send(const v1::ListHoldingsRequest& request, absl::Duration timeout,
            Reply<v1::ListHoldingsResponse> reply) override {
    Call(request, timeout, std::move(reply));
  }

 private:
  template <typename Request, typename Response>
  void Call(Request request, absl::Duration timeout, Reply<Response> reply) {
    if constexpr (requires { request.epoch(); }) {
      request.set_epoch(cluster_.members.epoch());
    }
    const uint64_t number = ++calls_made_;
    calls_[number] =
        cluster_.storage_nodes.To(Disks()[request.disk()].address)
            .template Call<Response>(request, timeout,
                                     [this, number, reply = std::move(reply)](
                                         absl::StatusOr<Response> response) {
                                       const auto call = calls_.extract(number);
                                       reply(std::move(response));
                                     });
  }

  ClusterState& cluster_;
  std::map<uint64_t, rpc::CallHandle> calls_;
  uint64_t calls_made_ = 0;
};

}  // namespace segue
