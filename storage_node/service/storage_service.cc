#include "storage_node/service/storage_service.h"

#include <functional>

#include "common/model/clip_record.h"
#include "common/runtime/log.h"
#include "common/runtime/status.h"
#include "common/security/certificate.h"
#include "storage_node/service/chunk_maintenance.h"

namespace segue {
namespace {

using ReadReply = rpc::Bulk<v1::ReadResponse>;

constexpr size_t kHoldingsPageBytes = 1 << 20;

template <typename Response>
absl::StatusOr<Response> EmptyReply(const absl::Status& status) {
  if (!status.ok()) return status;
  return Response();
}

}  // namespace

StorageService::StorageService(rpc::Server& server, EventLoop& io_loop,
                               EventLoop& blocking_loop, DiskSet& disks,
                               Tombstones& tombstones)
    : blocking_loop_(blocking_loop),
      disks_(disks),
      tombstones_(tombstones),
      peers_(blocking_loop) {
  using Self = StorageService;
  server.HandleAsync<v1::ReadRequest, ReadReply>(
      io_loop, std::bind_front(&Self::Read, this));
  server.HandleAsync<rpc::Bulk<v1::WriteRequest>, v1::WriteResponse>(
      io_loop, std::bind_front(&Self::Write, this));
  server.Handle<v1::ReserveRequest, v1::ReserveResponse>(
      blocking_loop, std::bind_front(&Self::Reserve, this));
  server.Handle<v1::SealRequest, v1::SealResponse>(
      blocking_loop, std::bind_front(&Self::Seal, this));
  server.Handle<v1::DropRequest, v1::DropResponse>(
      blocking_loop, std::bind_front(&Self::Drop, this));
  server.HandleAsync<v1::ReplicateRequest, v1::ReplicateResponse>(
      blocking_loop, std::bind_front(&Self::Replicate, this));
  server.HandleAsync<v1::VerifyRequest, v1::VerifyResponse>(
      blocking_loop, std::bind_front(&Self::Verify, this));
  server.Handle<v1::ListHoldingsRequest, v1::ListHoldingsResponse>(
      blocking_loop, std::bind_front(&Self::ListHoldings, this));
  server.Handle<v1::SetSlowdownRequest, v1::SetSlowdownResponse>(
      blocking_loop, std::bind_front(&Self::SetSlowdown, this));
}

void StorageService::Read(const v1::ReadRequest& request,
                          const rpc::Responder<ReadReply>& respond) {
  // A storage node reads only to make replicas, which must not delay viewers.
  if (const security::Certificate* caller = respond.caller();
      caller != nullptr && (caller->roles & security::kNetwork) == 0 &&
      request.urgency() != v1::URGENCY_SPARE) {
    return respond(absl::PermissionDeniedError(
        "only a network node may read outside spare disk time"));
  }
  const absl::StatusOr<Disk*> disk = disks_.Find(request.address().disk());
  if (!disk.ok()) return respond(disk.status());
  const std::weak_ptr<DiskJob> job =
      (*disk)->Read(request, [respond](absl::StatusOr<absl::Cord> bytes) {
        if (!bytes.ok()) return respond(bytes.status());
        respond(ReadReply{.data = *std::move(bytes)});
      });
  respond.OnCancel([job, &worker = (*disk)->worker()] {
    if (const std::shared_ptr<DiskJob> queued = job.lock())
      worker.Cancel(*queued);
  });
}

void StorageService::Write(const rpc::Bulk<v1::WriteRequest>& request,
                           const rpc::Responder<v1::WriteResponse>& respond) {
  const absl::StatusOr<Disk*> disk =
      disks_.Find(request.message.address().disk());
  if (!disk.ok()) return respond(disk.status());
  (*disk)->Write(request.message, request.data,
                 [respond](const absl::Status& status) {
                   respond(EmptyReply<v1::WriteResponse>(status));
                 });
}

absl::StatusOr<v1::ReserveResponse> StorageService::Reserve(
    const v1::ReserveRequest& request) {
  ASSIGN_OR_RETURN(Disk* const disk,
                   disks_.Find(request.disk(), request.epoch()));
  if (tombstones_.Contains(ClipId(request.clip().id()))) {
    return absl::AbortedError("the upload has been given up");
  }
  return EmptyReply<v1::ReserveResponse>(Annotate(
      disk->chunks().Reserve(
          request.clip(), {request.chunks().begin(), request.chunks().end()}),
      disk->path()));
}

absl::StatusOr<v1::SealResponse> StorageService::Seal(
    const v1::SealRequest& request) {
  ASSIGN_OR_RETURN(Disk* const disk,
                   disks_.Find(request.disk(), request.epoch()));
  return EmptyReply<v1::SealResponse>(
      disk->chunks().Seal(ClipId(request.clip()), request.provisional()));
}

absl::StatusOr<v1::DropResponse> StorageService::Drop(
    const v1::DropRequest& request) {
  ASSIGN_OR_RETURN(Disk* const disk,
                   disks_.Find(request.disk(), request.epoch()));
  const ClipId clip(request.clip());
  if (!request.has_keep()) {
    RETURN_IF_ERROR(tombstones_.Add(clip));
    return EmptyReply<v1::DropResponse>(disk->chunks().Drop(clip));
  }
  if (disk->chunks().SealedRevision(clip) > request.revision()) {
    return absl::AbortedError("the clip's layout has changed since");
  }
  ASSIGN_OR_RETURN(const Layout keep, FromProto(request.keep()));
  RETURN_IF_ERROR(disk->chunks().Confirm(clip));
  return EmptyReply<v1::DropResponse>(
      disk->chunks().Drop(clip, [&](int64_t chunk) {
        return keep.Holds(DiskId(request.disk()), chunk);
      }));
}

void StorageService::Replicate(
    const v1::ReplicateRequest& request,
    const rpc::Responder<v1::ReplicateResponse>& respond) {
  const absl::StatusOr<Disk*> found =
      disks_.Find(request.disk(), request.epoch());
  if (!found.ok()) return respond(found.status());
  Disk& disk = **found;
  std::vector<int64_t> chunks;
  for (const auto& chunk : request.chunks()) chunks.push_back(chunk.chunk());
  if (const absl::Status reserved =
          disk.chunks().Reserve(request.clip(), chunks);
      !reserved.ok()) {
    return respond(Annotate(reserved, disk.path()));
  }
  respond.OnCancel(
      CopyChunks(blocking_loop_, peers_, disk, request,
                 [this, &disk, respond, epoch = request.epoch(),
                  clip = ClipId(request.clip().id())](absl::Status status) {
                   if (status.ok()) status = disks_.AcceptEpoch(epoch);
                   if (status.ok()) status = disk.chunks().Seal(clip);
                   respond(EmptyReply<v1::ReplicateResponse>(status));
                 }));
}

void StorageService::Verify(const v1::VerifyRequest& request,
                            const rpc::Responder<v1::VerifyResponse>& respond) {
  const absl::StatusOr<Disk*> found =
      disks_.Find(request.disk(), request.epoch());
  if (!found.ok()) return respond(found.status());
  Disk& disk = **found;
  // Whatever damaged chunks may have damaged the label too.
  if (const absl::Status repaired = disk.RepairLabel(); !repaired.ok()) {
    LogWarning("cannot mend the label", {{"cause", repaired.message()}});
  }
  respond.OnCancel(VerifyChunks(blocking_loop_, disk, request, respond));
}

absl::StatusOr<v1::ListHoldingsResponse> StorageService::ListHoldings(
    const v1::ListHoldingsRequest& request) {
  ASSIGN_OR_RETURN(Disk* const disk, disks_.Find(request.disk()));
  v1::ListHoldingsResponse response;
  if (request.page() == 0) {
    ASSIGN_OR_RETURN(const std::vector<ClipId> removed, tombstones_.All());
    for (ClipId clip : removed) response.add_removed_clips(clip.value());
    for (v1::Clip& clip : disk->chunks().ReservedClips()) {
      *response.add_reserved_clips() = std::move(clip);
    }
  }
  size_t bytes = 0;
  const absl::Status listed = disk->chunks().ForEachClip(
      [&](const v1::Clip& clip) -> absl::Status {
        if (bytes > kHoldingsPageBytes) {
          response.set_next_page(clip.id());
          return absl::CancelledError("the page is full");
        }
        ASSIGN_OR_RETURN(const std::vector<int64_t> chunks,
                         disk->chunks().ChunksOf(ClipId(clip.id())));
        v1::ListHoldingsResponse::Holding& holding = *response.add_holdings();
        *holding.mutable_clip() = clip;
        holding.mutable_chunks()->Add(chunks.begin(), chunks.end());
        bytes += holding.ByteSizeLong();
        return {};
      },
      ClipId(request.page()));
  if (response.next_page() == 0) RETURN_IF_ERROR(listed);
  return response;
}

absl::StatusOr<v1::SetSlowdownResponse> StorageService::SetSlowdown(
    const v1::SetSlowdownRequest& request) {
  ASSIGN_OR_RETURN(Disk* const disk, disks_.Find(request.disk()));
  if (!(request.factor() >= 1 && request.factor() <= 1000)) {
    return absl::InvalidArgumentError("the factor must be from 1 to 1,000");
  }
  LogWarning("disk slowed on request",
             {{"path", disk->path()}, {"factor", request.factor()}});
  disk->worker().SetSlowdown(request.factor());
  slowdowns_.try_emplace(disk, blocking_loop_)
      .first->second.After(
          std::min(absl::Microseconds(request.duration_us()), absl::Hours(1)),
          [disk] { disk->worker().SetSlowdown(1); });
  return v1::SetSlowdownResponse();
}

}  // namespace segue
