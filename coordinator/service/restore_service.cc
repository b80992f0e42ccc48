#include "coordinator/service/restore_service.h"

#include <functional>
#include <utility>

#include "common/runtime/random.h"
#include "coordinator/replication/recovery.h"

namespace segue {
namespace {

constexpr absl::Duration kMaxTimeBetweenParts = absl::Minutes(2);

}  // namespace

RestoreService::RestoreService(rpc::Server& server, ClusterState& cluster,
                               MaintenanceEnv& env)
    : cluster_(cluster), env_(env), expiry_(cluster.loop) {
  server.HandleAsync<v1::RestoreRequest, v1::RestoreResponse>(
      cluster.loop, std::bind_front(&RestoreService::Restore, this));
}

void RestoreService::Restore(
    const v1::RestoreRequest& request,
    const rpc::Responder<v1::RestoreResponse>& respond) {
  if (request.session() != 0 && request.session() != session_) {
    return respond(absl::AbortedError(
        "the earlier parts of the backup are gone, because another restore "
        "has begun, the leader has changed or too much time has passed; "
        "nothing was restored"));
  }
  BackupContents contents = TakeContents();
  if (request.session() == 0) contents = {};
  if (const absl::Status added = contents.Add(request.backup(), cluster_);
      !added.ok()) {
    return respond(added);
  }
  if (request.more()) {
    contents_ = std::move(contents);
    session_ = RandomId();
    expiry_.After(kMaxTimeBetweenParts, [this] { TakeContents(); });
    v1::RestoreResponse response;
    response.set_session(session_);
    return respond(response);
  }
  RecoverCatalog(cluster_, env_, std::move(contents), Incomplete::kKeep,
                 [respond](const absl::StatusOr<v1::RecoverResponse>& result) {
                   if (!result.ok()) return respond(result.status());
                   v1::RestoreResponse response;
                   *response.mutable_recovered() = *result;
                   respond(response);
                 });
}

BackupContents RestoreService::TakeContents() {
  session_ = 0;
  expiry_.Cancel();
  return std::exchange(contents_, {});
}

}  // namespace segue
