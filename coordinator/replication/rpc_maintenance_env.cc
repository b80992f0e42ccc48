#include "coordinator/replication/rpc_maintenance_env.h"

#include <utility>

namespace segue {

absl::Time RpcMaintenanceEnv::Now() const { return MonotonicNow(); }
absl::Time RpcMaintenanceEnv::WallTime() const { return WallNow(); }

void RpcMaintenanceEnv::Warn(absl::string_view event,
                             std::initializer_list<LogField> fields) {
  LogWarning(event, fields);
}

DiskInfos RpcMaintenanceEnv::Disks() const { return cluster_.Disks(); }

absl::Status RpcMaintenanceEnv::Retire(DiskId disk) {
  return cluster_.members.Retire(disk);
}

template <typename Request, typename Response>
void RpcMaintenanceEnv::Call(Request request, absl::Duration timeout,
                             Reply<Response> reply) {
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

void RpcMaintenanceEnv::Send(const v1::ReplicateRequest& request,
                             absl::Duration timeout,
                             Reply<v1::ReplicateResponse> reply) {
  Call(request, timeout, std::move(reply));
}

void RpcMaintenanceEnv::Send(const v1::DropRequest& request,
                             absl::Duration timeout,
                             Reply<v1::DropResponse> reply) {
  Call(request, timeout, std::move(reply));
}

void RpcMaintenanceEnv::Send(const v1::VerifyRequest& request,
                             absl::Duration timeout,
                             Reply<v1::VerifyResponse> reply) {
  Call(request, timeout, std::move(reply));
}

void RpcMaintenanceEnv::Send(const v1::ListHoldingsRequest& request,
                             absl::Duration timeout,
                             Reply<v1::ListHoldingsResponse> reply) {
  Call(request, timeout, std::move(reply));
}

}  // namespace segue
