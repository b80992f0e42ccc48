#include "coordinator/service/admin_service.h"

#include "absl/strings/str_cat.h"
#include "common/runtime/status.h"
#include "coordinator/replication/backup.h"
#include "coordinator/replication/recovery.h"

namespace segue {
namespace {

absl::StatusOr<v1::DrainResponse> Drain(ClusterState& cluster,
                                        const Maintenance& maintenance,
                                        const v1::DrainRequest& request) {
  const DiskInfos disks = cluster.Disks();
  std::vector<DiskId> chosen(request.disks().begin(), request.disks().end());
  if (!request.node().empty()) chosen = cluster.members.DisksOf(request.node());
  if (chosen.empty()) {
    return absl::NotFoundError(
        absl::StrCat("there is no storage node named '", request.node(), "'"));
  }
  v1::DrainResponse response;
  for (DiskId disk : chosen) {
    if (disk.value() >= disks.size()) {
      return absl::NotFoundError(
          absl::StrCat("there is no disk ", disk.value()));
    }
    response.add_disks(disk.value());
  }
  if (!request.cancel()) RETURN_IF_ERROR(maintenance.CheckDrain(chosen));
  RETURN_IF_ERROR(cluster.members.SetDraining(chosen, !request.cancel()));
  return response;
}

absl::StatusOr<v1::ReplaceDisksResponse> ReplaceDisks(
    Membership& members, const v1::ReplaceDisksRequest& request) {
  const absl::Time now = MonotonicNow();
  std::vector<DiskId> chosen(request.disks().begin(), request.disks().end());
  if (!request.node().empty()) {
    chosen = members.ReplaceableDisksOf(request.node(), now);
  }
  if (chosen.empty()) {
    return absl::NotFoundError(
        absl::StrCat("no storage node named '", request.node(),
                     "' has a disk that is failed or down"));
  }
  RETURN_IF_ERROR(members.Replace(chosen, now));
  v1::ReplaceDisksResponse response;
  for (DiskId disk : chosen) response.add_disks(disk.value());
  return response;
}

absl::StatusOr<v1::SetCopiesResponse> SetCopies(
    ClusterState& cluster, Maintenance& maintenance,
    const v1::SetCopiesRequest& request) {
  ASSIGN_OR_RETURN(const EntryPtr clip,
                   cluster.catalog.FindLive(request.clip()));
  RETURN_IF_ERROR(maintenance.SetCopies(clip, request.copies()));
  return v1::SetCopiesResponse();
}

}  // namespace

void ServeAdmin(rpc::Server& server, ClusterState& cluster,
                MaintenanceLoop& maintenance_loop) {
  EventLoop& loop = cluster.loop;
  Maintenance& maintenance = maintenance_loop.maintenance;
  server.Handle<v1::StartScrubRequest, v1::StartScrubResponse>(
      loop, [&](const auto&) {
        maintenance.scrubber.ScrubAll();
        return v1::StartScrubResponse();
      });
  server.Handle<v1::DrainRequest, v1::DrainResponse>(
      loop, [&](const auto& request) {
        return Drain(cluster, maintenance, request);
      });
  server.Handle<v1::ReplaceDisksRequest, v1::ReplaceDisksResponse>(
      loop, [&](const auto& request) {
        return ReplaceDisks(cluster.members, request);
      });
  server.Handle<v1::RebalanceRequest, v1::RebalanceResponse>(
      loop, [&](const auto&) {
        maintenance.repairer.queue().StartRebalancing();
        return v1::RebalanceResponse();
      });
  server.Handle<v1::SetCopiesRequest, v1::SetCopiesResponse>(
      loop, [&](const auto& request) {
        return SetCopies(cluster, maintenance, request);
      });
  server.HandleAsync<v1::RecoverRequest, v1::RecoverResponse>(
      loop, [&](const auto& request, const auto& respond) {
        RecoverCatalog(cluster, maintenance_loop.env, {},
                       request.discard_incomplete() ? Incomplete::kDiscard
                                                    : Incomplete::kKeep,
                       respond);
      });
  server.Handle<v1::BackupRequest, v1::BackupResponse>(
      loop, [&](const auto& request) -> absl::StatusOr<v1::BackupResponse> {
        RETURN_IF_ERROR(cluster.members.CheckCatalogUsable());
        return BackUpCatalog(cluster.store, request);
      });
}

}  // namespace segue
