#include "coordinator/service/upload_service.h"

#include <algorithm>
#include <cmath>
#include <set>

#include "absl/strings/str_cat.h"
#include "common/model/clip_record.h"
#include "common/runtime/random.h"
#include "common/runtime/status.h"
#include "coordinator/placement/weighted_placement.h"
#include "segue/v1/storage.pb.h"

namespace segue {
namespace {

constexpr size_t kMaxUploads = 256;
constexpr int64_t kMaxPartBytes = int64_t{1} << 40;
constexpr absl::Duration kReserveTimeout = absl::Seconds(30);
constexpr absl::Duration kSealTimeout = absl::Minutes(2);

absl::Status CheckSummary(const v1::ClipSummary& summary) {
  const auto in_range = [](int64_t bytes, int64_t least) {
    return bytes >= least && bytes <= kMaxPartBytes;
  };
  if (in_range(summary.video_bytes(), 1) &&
      in_range(summary.index_bytes(), 1) &&
      in_range(summary.poster_bytes(), 0) && summary.duration_us() > 0 &&
      std::isfinite(summary.peak_bytes_per_second()) &&
      summary.peak_bytes_per_second() > 0) {
    return absl::OkStatus();
  }
  return absl::InvalidArgumentError(
      "the clip's sizes, length or rate are wrong");
}

// Leaves out the fullest disks while they lack room for their share, as long as
// the copies can still go to different nodes.
std::vector<DiskLocation> RoomyDisks(DiskInfos disks, double bytes,
                                     int copies) {
  const auto nodes_among = [&disks](size_t count) {
    std::set<NodeId> nodes;
    for (size_t i = 0; i < count; ++i) nodes.insert(disks[i].node);
    return nodes.size();
  };
  std::stable_sort(disks.begin(), disks.end(),
                   [](const DiskInfo& a, const DiskInfo& b) {
                     return a.free_bytes > b.free_bytes;
                   });
  const size_t nodes_needed =
      std::min<size_t>(copies, nodes_among(disks.size()));
  for (size_t count = disks.size(); count >= static_cast<size_t>(copies);
       --count) {
    if (static_cast<double>(disks[count - 1].free_bytes) *
            static_cast<double>(count) <
        bytes) {
      continue;
    }
    if (nodes_among(count) >= nodes_needed) disks.resize(count);
    break;
  }
  std::vector<DiskLocation> locations;
  locations.reserve(disks.size());
  for (const DiskInfo& disk : disks) locations.push_back({disk.id, disk.node});
  std::sort(locations.begin(), locations.end(),
            [](const auto& a, const auto& b) { return a.disk < b.disk; });
  return locations;
}

}  // namespace

absl::StatusOr<LayoutSpec> ChooseLayout(LayoutSpec usual,
                                        const v1::LayoutChoice& choice,
                                        int disks) {
  using Kind = LayoutSpec::Kind;
  if (choice.copies() > kMaxCopies) {
    return absl::InvalidArgumentError("a clip may have at most 8 copies");
  }
  const bool sized = choice.chunk_bytes() != 0 || choice.overlap_bytes() != 0;
  const Kind kind =
      choice.kind() == v1::LayoutChoice::KIND_STRIPE        ? Kind::kStripe
      : choice.kind() == v1::LayoutChoice::KIND_OVERLAPPING ? Kind::kOverlapping
      : choice.kind() == v1::LayoutChoice::KIND_ONE_DISK    ? Kind::kOneDisk
      : sized                                               ? Kind::kOverlapping
                                                            : usual.kind;
  if (sized && kind != Kind::kOverlapping) {
    return absl::InvalidArgumentError(
        "a chunk size and an overlap belong to the overlapping layout");
  }
  const int64_t block = usual.block_bytes;
  LayoutSpec spec = usual;
  if (kind != usual.kind) {
    spec = {.kind = kind,
            .block_bytes = block,
            .copies = kind == Kind::kStripe ? 2 : 1,
            .chunk_bytes = 2 * block,
            .overlap_bytes = block,
            .segment_bytes = block};
  }
  spec.copies = std::min(spec.copies, disks);
  const int copies = static_cast<int>(choice.copies());
  if (kind != Kind::kOverlapping) {
    if (copies != 0) spec.copies = copies;
    return spec;
  }
  // 2DB: copies = chunk / (chunk - overlap). The overlap stays at least a
  // segment, so that a segment from any offset lies in one chunk.
  const int64_t segment = spec.overlap_bytes;
  if (sized) {
    if (choice.overlap_bytes() != 0)
      spec.overlap_bytes = choice.overlap_bytes();
    spec.chunk_bytes = choice.chunk_bytes() != 0 ? choice.chunk_bytes()
                                                 : 2 * spec.overlap_bytes;
    if (copies != 0) {
      return absl::InvalidArgumentError(
          "the chunk size and the overlap set the number of copies; give one "
          "or "
          "the other");
    }
  } else if (copies != 0) {
    spec.chunk_bytes = (copies == 1 ? 16 : copies) * segment;
    spec.overlap_bytes = std::max(1, copies - 1) * segment;
  }
  if (spec.chunk_bytes <= 0 || spec.chunk_bytes % kPageBytes != 0 ||
      spec.overlap_bytes % kPageBytes != 0) {
    return absl::InvalidArgumentError(
        "the chunk size and the overlap must be multiples of 64 KiB");
  }
  return spec;
}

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

  absl::StatusOr<Layout> Place(const v1::UploadRequest::Begin& begin) const {
    DiskInfos disks = cluster_.Disks();
    std::erase_if(disks, [](const DiskInfo& d) { return !d.takes_copies(); });
    if (disks.empty()) return absl::UnavailableError("no disk is up");
    ASSIGN_OR_RETURN(const LayoutSpec spec,
                     ChooseLayout(owner_.default_layout_, begin.layout(),
                                  static_cast<int>(disks.size())));
    const v1::ClipSummary& summary = begin.summary();
    const int64_t bytes =
        summary.video_bytes() + summary.index_bytes() + summary.poster_bytes();
    if (auto mixed = PlaceOnMixedDisks(spec, bytes, disks, RandomId() / 2)) {
      return *std::move(mixed);
    }
    // A stripe needs a share of each disk; one disk per clip needs all of it.
    const double spread = spec.kind == LayoutSpec::Kind::kOneDisk
                              ? static_cast<double>(disks.size()) / spec.copies
                              : 1;
    const std::vector<DiskLocation> roomy = RoomyDisks(
        std::move(disks), static_cast<double>(bytes) * spec.copies * spread,
        spec.copies);
    uint64_t seed = RandomId() / 2;
    // Whole clips take the disks in turn; by chance some would get several and
    // some none.
    if (spec.kind == LayoutSpec::Kind::kOneDisk) {
      seed = seed / roomy.size() * roomy.size() + owner_.turn_++;
    }
    return PlaceClip(spec, bytes, roomy, seed);
  }

  absl::Status Begin(const v1::UploadRequest::Begin& begin) {
    replace_ = begin.replace();
    RETURN_IF_ERROR(cluster_.members.CheckCatalogUsable());
    RETURN_IF_ERROR(CheckName(begin.name()));
    RETURN_IF_ERROR(CheckSummary(begin.summary()));
    if (!replace_ && cluster_.catalog.FindLive(begin.name()).ok()) {
      return NameTaken(begin.name());
    }
    ASSIGN_OR_RETURN(const Layout layout, Place(begin));
    NewClip clip{.id = ClipId(RandomId()),
                 .name = begin.name(),
                 .summary = begin.summary(),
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

  // Ends the upload if any disk fails.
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

  absl::Status Publish() {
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

  void End(const absl::Status& status) {
    if (clip_ != nullptr && !clip_->live()) {
      // The caller hears once the space is free again.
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
      default_layout_(default_layout) {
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
