#include "coordinator/admin_service.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "common/status.h"
#include "coordinator/placement.h"
#include "coordinator/recovery.h"

namespace segue {
namespace {

absl::StatusOr<v1::DrainResponse> Drain(ClusterState& cluster,
                                        const v1::DrainRequest& request) {
  DiskInfos disks = cluster.Disks();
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
    disks[disk.value()].draining = true;
    response.add_disks(disk.value());
  }
  const int64_t left =
      std::count_if(disks.begin(), disks.end(),
                    [](const auto& d) { return d.takes_copies(); });
  for (const EntryPtr& clip : cluster.catalog.All()) {
    if (!request.cancel() && clip->live() && clip->layout.copies > left) {
      return absl::FailedPreconditionError(absl::StrCat(
          "that would leave ", left, " working disks, and '",
          clip->record.name(), "' has ", clip->layout.copies, " copies"));
    }
  }
  RETURN_IF_ERROR(cluster.members.SetDraining(chosen, !request.cancel()));
  return response;
}

absl::StatusOr<v1::SetCopiesResponse> SetCopies(
    ClusterState& cluster, Repairer& repairer,
    const v1::SetCopiesRequest& request) {
  ASSIGN_OR_RETURN(const EntryPtr clip,
                   cluster.catalog.FindLive(request.clip()));
  const DiskInfos disks = cluster.Disks();
  const int64_t most = std::min<int64_t>(
      kMaxCopies, std::count_if(disks.begin(), disks.end(), [](const auto& d) {
        return d.takes_copies();
      }));
  if (request.copies() < 1 || request.copies() > most) {
    return absl::InvalidArgumentError(
        absl::StrCat("this cluster can keep 1 to ", most, " copies of a clip"));
  }
  const int copies = static_cast<int>(request.copies());
  if (copies < clip->layout.copies && repairer.plan().HasBad(clip->id())) {
    return absl::FailedPreconditionError(
        "the clip has bad copies; wait until they are repaired");
  }
  v1::Clip record = WithCopies(*clip, copies, disks);
  record.set_hot_copies(0);
  RETURN_IF_ERROR(cluster.catalog.Write({record}));
  return v1::SetCopiesResponse();
}

}  // namespace

void ServeAdmin(rpc::Server& server, ClusterState& cluster, Upkeep& upkeep) {
  EventLoop& loop = cluster.loop;
  server.Handle<v1::StartScrubRequest, v1::StartScrubResponse>(
      loop, [&](const auto&) {
        upkeep.scrubber.ScrubAll();
        return v1::StartScrubResponse();
      });
  server.Handle<v1::DrainRequest, v1::DrainResponse>(
      loop, [&](const auto& request) { return Drain(cluster, request); });
  server.Handle<v1::RebalanceRequest, v1::RebalanceResponse>(
      loop, [&](const auto&) {
        upkeep.repairer.plan().StartRebalancing();
        return v1::RebalanceResponse();
      });
  server.Handle<v1::SetCopiesRequest, v1::SetCopiesResponse>(
      loop, [&](const auto& request) {
        return SetCopies(cluster, upkeep.repairer, request);
      });
  server.HandleAsync<v1::RecoverRequest, v1::RecoverResponse>(
      loop, [&](const auto&, const auto& respond) {
        RecoverCatalog(cluster, {}, respond);
      });
  server.Handle<v1::BackupRequest, v1::BackupResponse>(
      loop, [&](const auto&) -> absl::StatusOr<v1::BackupResponse> {
        RETURN_IF_ERROR(cluster.members.CheckCatalogUsable());
        v1::BackupResponse response;
        ASSIGN_OR_RETURN(*response.mutable_backup(),
                         BackUpCatalog(cluster.store));
        return response;
      });
  server.HandleAsync<v1::RestoreRequest, v1::RestoreResponse>(
      loop, [&](const auto& request, const auto& respond) {
        RecoverCatalog(
            cluster, request.backup(),
            [respond](const absl::StatusOr<v1::RecoverResponse>& result) {
              if (!result.ok()) return respond(result.status());
              v1::RestoreResponse response;
              *response.mutable_recovered() = *result;
              respond(response);
            });
      });
}

}  // namespace segue
