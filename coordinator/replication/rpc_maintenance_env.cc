#include "coordinator/replication/rpc_maintenance_env.h"

#include <utility>

namespace segue {

RpcMaintenanceEnv::~RpcMaintenanceEnv() { cluster_.catalog.Watch(nullptr); }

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

EntryPtr RpcMaintenanceEnv::Find(ClipId clip) const {
  return cluster_.catalog.Find(clip);
}

EntryPtr RpcMaintenanceEnv::Next(ClipId after) const {
  return cluster_.catalog.Next(after);
}

std::vector<EntryPtr> RpcMaintenanceEnv::All() const {
  return cluster_.catalog.All();
}

absl::Status RpcMaintenanceEnv::Write(std::vector<v1::Clip> records) {
  return cluster_.catalog.Write(std::move(records));
}

void RpcMaintenanceEnv::Watch(std::function<void(ClipId)> on_written) {
  cluster_.catalog.Watch(std::move(on_written));
}

template <typename Request, typename Response>
void RpcMaintenanceEnv::Send(Request request, absl::Duration timeout,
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

void RpcMaintenanceEnv::Order(const v1::ReplicateRequest& request,
                              absl::Duration timeout,
                              Reply<v1::ReplicateResponse> reply) {
  Send(request, timeout, std::move(reply));
}

void RpcMaintenanceEnv::Order(const v1::DropRequest& request,
                              absl::Duration timeout,
                              Reply<v1::DropResponse> reply) {
  Send(request, timeout, std::move(reply));
}

void RpcMaintenanceEnv::Order(const v1::VerifyRequest& request,
                              absl::Duration timeout,
                              Reply<v1::VerifyResponse> reply) {
  Send(request, timeout, std::move(reply));
}

void RpcMaintenanceEnv::Order(const v1::ListHoldingsRequest& request,
                              absl::Duration timeout,
                              Reply<v1::ListHoldingsResponse> reply) {
  Send(request, timeout, std::move(reply));
}

}  // namespace segue
