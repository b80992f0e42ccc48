#include "coordinator/service/upload_service.h"

#include "absl/strings/str_cat.h"
#include "common/model/clip_record.h"
#include "common/model/clip_summary.h"
#include "common/runtime/random.h"
#include "common/runtime/status.h"
#include "segue/v1/storage.pb.h"

namespace segue {
namespace {

constexpr size_t kMaxUploads = 256;
constexpr absl::Duration kReserveTimeout = absl::Seconds(30);
constexpr absl::Duration kSealTimeout = absl::Minutes(2);

}  // namespace

class UploadService::Upload {
 public:
  Upload(UploadService& owner,
         rpc::Stream<v1::UploadRequest, v1::UploadResponse> call)
      : owner_(owner), cluster_(owner.cluster_), call_(std::move(call)) {
    call_.Listen({.on_message =
                      [this](const v1::UploadRequest& request) {
                        if (absl::Status s = Handle(request); !s.ok()) End(s);
                      },
                  .on_end = [this](const absl::Status& why) { End(why); },
                  .on_half_close =
                      [this] {
                        if (!committing_)
                          End(absl::CancelledError("no commit"));
                      }});
  }

 private:
  absl::Status Handle(const v1::UploadRequest& request) {
    if (request.has_begin() && clip_ == nullptr) return Begin(request.begin());
    if (!request.has_commit() || clip_ == nullptr || waiting_ > 0) {
      return absl::InvalidArgumentError(
          "an upload is `begin` and, after its answer, `commit`");
    }
    committing_ = true;
    ToEachDisk<v1::SealRequest, v1::SealResponse>(
        kSealTimeout,
        [this](v1::SealRequest& seal) {
          seal.set_clip(clip_->id().value());
          seal.set_provisional(true);
        },
        [this] { Confirm(); });
    return absl::OkStatus();
  }

  // A drop that keeps everything shows each disk that all the others have
  // sealed. That is how a recovery tells this clip from an unfinished one.
  void Confirm() {
    ToEachDisk<v1::DropRequest, v1::DropResponse>(
        kSealTimeout,
        [this](v1::DropRequest& drop) {
          drop.set_clip(clip_->id().value());
          *drop.mutable_keep() = clip_->record.layout();
        },
        [this] { End(Publish()); });
  }

  absl::Status Begin(const v1::UploadRequest::Begin& begin) {
    replaces_id_ = begin.replaces_id();
    replace_ = begin.replace() || replaces_id_ != 0;
    RETURN_IF_ERROR(cluster_.members.CheckCatalogUsable());
    RETURN_IF_ERROR(CheckName(begin.name()));
    RETURN_IF_ERROR(CheckSummary(begin.summary(), owner_.block_bytes_));
    RETURN_IF_ERROR(CheckReplaced(begin.name()));
    if (!replace_ && cluster_.catalog.FindLive(begin.name()).ok()) {
      return NameTaken(begin.name());
    }
    RETURN_IF_ERROR(cluster_.members.Establish());
    const v1::ClipSummary& summary = begin.summary();
    ASSIGN_OR_RETURN(const Layout layout,
                     owner_.placer_.Place(begin.layout(), StoredBytes(summary),
                                          cluster_.Disks(), RandomId() / 2,
                                          ReservedBytesPerSecond(summary)));
    NewClip clip{.id = ClipId(RandomId()),
                 .name = begin.name(),
                 .summary = summary,
                 .layout = layout,
                 .created = WallNow()};
    if (begin.lifetime_us() > 0) {
      clip.expires = clip.created + absl::Microseconds(begin.lifetime_us());
    }
    ASSIGN_OR_RETURN(clip_, cluster_.catalog.BeginUpload(clip));
    ToEachDisk<v1::ReserveRequest, v1::ReserveResponse>(
        kReserveTimeout,
        [this](v1::ReserveRequest& reserve) {
          *reserve.mutable_clip() = clip_->record;
          const std::vector<int64_t> chunks =
              clip_->layout.ChunksOn(DiskId(reserve.disk()));
          reserve.mutable_chunks()->Add(chunks.begin(), chunks.end());
        },
        [this] { Answer(); });
    return absl::OkStatus();
  }

  // Sends a request to each of the clip's disks, and calls `then` once all have
  // succeeded. Ends the upload if any fails.
  template <typename Request, typename Response>
  void ToEachDisk(absl::Duration timeout,
                  const std::function<void(Request&)>& fill,
                  const std::function<void()>& then) {
    const DiskInfos disks = cluster_.Disks();
    for (DiskId disk : clip_->layout.AllDisks()) {
      Request request;
      request.set_disk(disk.value());
      request.set_epoch(cluster_.members.epoch());
      fill(request);
      ++waiting_;
      disk_calls_.push_back(
          cluster_.storage_nodes.To(disks[disk.value()].address)
              .template Call<Response>(
                  request, timeout,
                  [this, then](const absl::StatusOr<Response>& response) {
                    if (!response.ok()) return End(response.status());
                    if (--waiting_ == 0) then();
                  }));
    }
  }

  // Fails if the upload is to replace one clip, and that has lost the name.
  absl::Status CheckReplaced(const std::string& name) const {
    if (replaces_id_ == 0) return absl::OkStatus();
    const absl::StatusOr<EntryPtr> old = cluster_.catalog.FindLive(name);
    if (old.ok() && (*old)->id() == ClipId(replaces_id_)) {
      return absl::OkStatus();
    }
    return absl::FailedPreconditionError(absl::StrCat(
        "'", name, "' has been replaced or removed in the meantime"));
  }

  absl::Status Publish() {
    RETURN_IF_ERROR(CheckReplaced(clip_->record.name()));
    ASSIGN_OR_RETURN(clip_, cluster_.catalog.Publish(*clip_, replace_));
    Answer();
    return absl::OkStatus();
  }

  void Answer() {
    v1::UploadResponse response;
    *response.mutable_clip() = clip_->record;
    const DiskInfos disks = cluster_.Disks();
    for (DiskId disk : clip_->layout.AllDisks()) {
      (*response.mutable_addresses())[disk.value()] =
          disks[disk.value()].address;
    }
    call_.Write(response);
  }

  // Frees the space of a clip that was not published, and destroys this.
  void End(const absl::Status& status) {
    if (clip_ != nullptr && !clip_->live()) {
      // The caller is answered once the space is free again.
      const auto call = std::make_shared<decltype(call_)>(std::move(call_));
      call->Listen(
          {.on_message = [](const auto&) {}, .on_end = [](const auto&) {}});
      owner_.garbage_collector_.Remove(
          *clip_,
          [call, status](const absl::Status&) { call->Finish(status); });
    } else {
      call_.Finish(status);
    }
    owner_.uploads_.erase(this);
  }

  UploadService& owner_;
  ClusterState& cluster_;
  rpc::Stream<v1::UploadRequest, v1::UploadResponse> call_;
  bool replace_ = false;
  uint64_t replaces_id_ = 0;
  bool committing_ = false;
  EntryPtr clip_;
  int waiting_ = 0;
  std::vector<rpc::CallHandle> disk_calls_;
};

UploadService::UploadService(rpc::Server& server, ClusterState& cluster,
                             GarbageCollector& garbage_collector,
                             const LayoutSpec& default_layout)
    : cluster_(cluster),
      garbage_collector_(garbage_collector),
      block_bytes_(default_layout.block_bytes),
      placer_(default_layout) {
  server.HandleStream<v1::UploadRequest, v1::UploadResponse>(
      cluster.loop, [this](auto call) {
        if (uploads_.size() >= kMaxUploads) {
          return call.Finish(absl::ResourceExhaustedError(
              "256 uploads are in progress; try again later"));
        }
        auto upload = std::make_unique<Upload>(*this, std::move(call));
        Upload* const key = upload.get();
        uploads_[key] = std::move(upload);
      });
}

UploadService::~UploadService() = default;

}  // namespace segue
