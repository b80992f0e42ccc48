#include "coordinator/service/catalog_service.h"

#include <algorithm>

#include "common/runtime/status.h"

namespace segue {
namespace {

constexpr size_t kMaxPageSize = 1000;
// With one more record, a page stays below gRPC's default limit of 4 MiB.
constexpr size_t kFullPageBytes = 3 << 20;

absl::StatusOr<EntryPtr> Find(const ClusterState& cluster,
                              const std::string& name) {
  RETURN_IF_ERROR(cluster.members.CheckCatalogUsable());
  return cluster.catalog.FindLive(name);
}

absl::StatusOr<v1::ListClipsResponse> List(
    const ClusterState& cluster, const v1::ListClipsRequest& request) {
  RETURN_IF_ERROR(cluster.members.CheckCatalogUsable());
  const size_t size = request.page_size() == 0
                          ? kMaxPageSize
                          : std::min<size_t>(request.page_size(), kMaxPageSize);
  v1::ListClipsResponse response;
  size_t bytes = 0;
  for (const EntryPtr& entry : cluster.catalog.List(
           request.page(), size + 1, request.include_scratch())) {
    if (static_cast<size_t>(response.clips_size()) == size ||
        bytes >= kFullPageBytes) {
      response.set_next_page(response.clips().rbegin()->name());
      break;
    }
    v1::Clip& clip = *response.add_clips() = entry->record;
    // A listing omits the disks and chapters. Clear() would keep their memory.
    google::protobuf::RepeatedField<uint32_t>().Swap(
        clip.mutable_layout()->mutable_disks());
    google::protobuf::RepeatedPtrField<v1::Chapter>().Swap(
        clip.mutable_summary()->mutable_chapters());
    bytes += clip.ByteSizeLong();
  }
  return response;
}

absl::StatusOr<v1::CheckTombstonesResponse> CheckTombstones(
    const ClusterState& cluster, const v1::CheckTombstonesRequest& request) {
  RETURN_IF_ERROR(cluster.members.CheckCatalogUsable());
  if (request.cluster() == 0 ||
      request.cluster() != cluster.members.cluster().id()) {
    return absl::FailedPreconditionError(
        "the node has not joined this cluster");
  }
  if (std::ranges::any_of(cluster.Disks(), [](const DiskInfo& disk) {
        return disk.unaccounted && disk.condition != Condition::kRemoved;
      })) {
    return absl::FailedPreconditionError(
        "a disk may hold clips that the catalog lacks; run `segue recover`");
  }
  v1::CheckTombstonesResponse response;
  for (uint64_t clip : request.clips()) {
    if (cluster.catalog.Find(ClipId(clip)) != nullptr) {
      response.add_recorded_clips(clip);
    }
  }
  return response;
}

}  // namespace

void ServeCatalog(rpc::Server& server, EventLoop& readers,
                  ClusterState& cluster, GarbageCollector& garbage_collector) {
  server.Handle<v1::GetClipRequest, v1::GetClipResponse>(
      readers, [&](const auto& request) -> absl::StatusOr<v1::GetClipResponse> {
        ASSIGN_OR_RETURN(const EntryPtr entry, Find(cluster, request.name()));
        v1::GetClipResponse response;
        *response.mutable_clip() = entry->record;
        return response;
      });
  server.Handle<v1::ListClipsRequest, v1::ListClipsResponse>(
      readers, [&](const auto& request) { return List(cluster, request); });
  server.Handle<v1::CheckTombstonesRequest, v1::CheckTombstonesResponse>(
      cluster.loop,
      [&](const auto& request) { return CheckTombstones(cluster, request); });
  server.HandleAsync<v1::RemoveClipRequest, v1::RemoveClipResponse>(
      cluster.loop, [&](const auto& request, const auto& respond) {
        const absl::StatusOr<EntryPtr> entry = Find(cluster, request.name());
        if (!entry.ok()) return respond(entry.status());
        garbage_collector.Remove(**entry,
                                 [respond](const absl::Status& status) {
                                   if (!status.ok()) return respond(status);
                                   respond(v1::RemoveClipResponse());
                                 });
      });
}

}  // namespace segue
