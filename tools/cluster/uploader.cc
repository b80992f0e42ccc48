#include "tools/cluster/uploader.h"

#include <algorithm>
#include <map>
#include <optional>

#include "absl/synchronization/mutex.h"
#include "common/model/clip_index.h"
#include "common/model/clip_record.h"
#include "common/model/proto_conversions.h"
#include "common/runtime/crc32c.h"
#include "common/runtime/status.h"
#include "tools/system/interrupt.h"

namespace segue {
namespace {

// Admission charges the rate over a clip's worst window of this length. Shorter
// bursts, such as keyframes, average out over a cluster's streams.
constexpr absl::Duration kRateWindow = absl::Seconds(4);
constexpr int64_t kMaxBytesInFlight = 32 << 20;
constexpr int64_t kMaxBytesInFlightPerDisk = 512 << 10;
// Writes get only spare disk time, and the coordinator waits for syncs.
constexpr absl::Duration kPatience = absl::Minutes(5);
constexpr int kMaxLeaders = 4;

// Runs on the caller's thread, with the calls on the connection's loop.
class Upload {
 public:
  explicit Upload(Connection& cluster) : cluster_(cluster) {}
  ~Upload() {
    cluster_.loop().Run([this] {
      call_ = {};
      writes_.clear();
    });
  }

  absl::StatusOr<v1::UploadResponse> Ask(const v1::UploadRequest& request) {
    cluster_.loop().Run([&] {
      if (!call_) Connect();
      call_.Write(request);
    });
    RETURN_IF_ERROR(Await([this]() ABSL_SHARED_LOCKS_REQUIRED(mutex_) {
      return answer_.has_value();
    }));
    absl::MutexLock lock(&mutex_);
    return *std::exchange(answer_, std::nullopt);
  }

  absl::Status Write(const std::string& address,
                     rpc::Bulk<v1::WriteRequest> write) {
    const uint32_t disk = write.message.address().disk();
    const auto bytes = static_cast<int64_t>(write.data.size());
    RETURN_IF_ERROR(Await([&]() ABSL_SHARED_LOCKS_REQUIRED(mutex_) {
      return status_.ok() && in_flight_ < kMaxBytesInFlight &&
             in_flight_on_[disk] < kMaxBytesInFlightPerDisk;
    }));
    Count(disk, bytes, absl::OkStatus());
    cluster_.loop().Post([=, this, write = std::move(write)] {
      const uint64_t number = ++writes_made_;
      writes_[number] = cluster_.nodes().To(address).Call<v1::WriteResponse>(
          write, kPatience, [=, this](const auto& response) {
            writes_.erase(number);
            Count(disk, -bytes, response.status());
          });
    });
    return absl::OkStatus();
  }

  absl::Status Flush() {
    return Await([this]() ABSL_SHARED_LOCKS_REQUIRED(mutex_) {
      return status_.ok() && in_flight_ == 0;
    });
  }

 private:
  void Connect() {
    call_ = cluster_.coordinator()
                .OpenStream<v1::UploadRequest, v1::UploadResponse>();
    call_.Listen({.on_message =
                      [this](v1::UploadResponse answer) {
                        absl::MutexLock lock(&mutex_);
                        answer_ = std::move(answer);
                      },
                  .on_end =
                      [this](const absl::Status& status) {
                        absl::MutexLock lock(&mutex_);
                        status_.Update(cluster_.Explain(status));
                      }});
  }

  void Count(uint32_t disk, int64_t bytes, const absl::Status& status) {
    absl::MutexLock lock(&mutex_);
    in_flight_ += bytes;
    in_flight_on_[disk] += bytes;
    status_.Update(status);
  }

  template <typename Ready>
  absl::Status Await(const Ready& ready) {
    const absl::Time deadline = MonotonicNow() + kPatience;
    absl::MutexLock lock(&mutex_);
    const auto settled = [&]() ABSL_SHARED_LOCKS_REQUIRED(mutex_) {
      return ready() || !status_.ok();
    };
    do {
      RETURN_IF_ERROR(CheckInterrupted());
      if (MonotonicNow() > deadline) {
        return absl::DeadlineExceededError(
            "the cluster has not answered in 5 min");
      }
    } while (!mutex_.AwaitWithTimeout(absl::Condition(&settled),
                                      absl::Milliseconds(50)));
    return ready() ? absl::OkStatus() : status_;
  }

  Connection& cluster_;
  // On the loop.
  rpc::Stream<v1::UploadResponse, v1::UploadRequest> call_;
  std::map<uint64_t, rpc::CallHandle> writes_;
  uint64_t writes_made_ = 0;

  absl::Mutex mutex_;
  std::optional<v1::UploadResponse> answer_ ABSL_GUARDED_BY(mutex_);
  absl::Status status_ ABSL_GUARDED_BY(mutex_);
  int64_t in_flight_ ABSL_GUARDED_BY(mutex_) = 0;
  std::map<uint32_t, int64_t> in_flight_on_ ABSL_GUARDED_BY(mutex_);
};

// Completes the index and the summary, and returns what follows the video.
absl::StatusOr<std::string> MakeTrailer(ClipSource& source,
                                        int64_t block_bytes) {
  ASSIGN_OR_RETURN(const ClipIndex index, ClipIndex::FromProto(source.index));
  std::string block;
  for (int64_t at = 0; at < index.video_bytes(); at += block_bytes) {
    RETURN_IF_ERROR(CheckInterrupted());
    block.resize(std::min(block_bytes, index.video_bytes() - at));
    RETURN_IF_ERROR(source.read_video(at, absl::MakeSpan(block)));
    source.index.add_block_crc32c(Crc32c(block));
  }
  const std::string stored_index = source.index.SerializeAsString();
  v1::ClipSummary& summary = *source.begin.mutable_summary();
  summary.set_video_bytes(index.video_bytes());
  summary.set_index_bytes(std::ssize(stored_index));
  summary.set_poster_bytes(std::ssize(source.poster));
  summary.set_duration_us(ToMicros(index.duration()));
  summary.set_peak_bytes_per_second(index.PeakBytesPerSecond(kRateWindow));
  return stored_index + source.poster;
}

absl::StatusOr<absl::Cord> ReadStored(const ClipSource& source,
                                      const std::string& trailer,
                                      int64_t offset, int64_t length) {
  const int64_t video_bytes = source.begin.summary().video_bytes();
  std::string bytes(std::clamp<int64_t>(video_bytes - offset, 0, length), '\0');
  if (!bytes.empty())
    RETURN_IF_ERROR(source.read_video(offset, absl::MakeSpan(bytes)));
  bytes.append(trailer, std::max<int64_t>(0, offset - video_bytes),
               length - bytes.size());
  return absl::Cord(std::move(bytes));
}

// Sets `id` as soon as the clip has one.
absl::StatusOr<v1::Clip> UploadOnce(Connection& cluster, int64_t block_bytes,
                                    const ClipSource& source,
                                    const std::string& trailer,
                                    const std::function<void(double)>& progress,
                                    uint64_t& id) {
  Upload upload(cluster);
  v1::UploadRequest request;
  *request.mutable_begin() = source.begin;
  ASSIGN_OR_RETURN(const v1::UploadResponse plan, upload.Ask(request));
  id = plan.clip().id();
  ASSIGN_OR_RETURN(const Layout layout, FromProto(plan.clip().layout()));

  for (int64_t chunk = 0; chunk < layout.chunk_count(); ++chunk) {
    for (int64_t at = 0; at < layout.ChunkLength(chunk); at += block_bytes) {
      const int64_t offset = layout.ChunkStart(chunk) + at;
      rpc::Bulk<v1::WriteRequest> write;
      ASSIGN_OR_RETURN(
          write.data,
          ReadStored(source, trailer, offset,
                     std::min(block_bytes, layout.ChunkLength(chunk) - at)));
      write.message.set_offset(at);
      write.message.set_crc32c(Crc32c(write.data));
      write.message.set_arm_position(
          static_cast<float>(layout.ArmPosition(chunk, offset)));
      v1::ChunkAddress& address = *write.message.mutable_address();
      address.set_clip(plan.clip().id());
      address.set_chunk(chunk);
      for (DiskId disk : layout.DisksOf(chunk)) {
        address.set_disk(disk.value());
        RETURN_IF_ERROR(upload.Write(plan.addresses().at(disk.value()), write));
      }
      progress(static_cast<double>(offset) / static_cast<double>(layout.bytes));
    }
  }
  RETURN_IF_ERROR(upload.Flush());
  request.mutable_commit();
  ASSIGN_OR_RETURN(const v1::UploadResponse stored, upload.Ask(request));
  return stored.clip();
}

}  // namespace

absl::StatusOr<v1::Clip> UploadClip(
    Connection& cluster, int64_t block_bytes, ClipSource& source,
    const std::function<void(double)>& progress) {
  ASSIGN_OR_RETURN(const std::string trailer, MakeTrailer(source, block_bytes));
  uint64_t id = 0;
  if (cluster.coordinator().peers() == 1) {
    return UploadOnce(cluster, block_bytes, source, trailer, progress, id);
  }
  // An upload dies with its leader, and the next knows whether it was kept.
  ASSIGN_OR_RETURN(v1::GetStatusResponse status, cluster.Status());
  for (int leaders = 1;; ++leaders) {
    absl::StatusOr<v1::Clip> stored =
        UploadOnce(cluster, block_bytes, source, trailer, progress, id);
    if (stored.ok() || Interrupted()) return stored;
    const uint64_t epoch = status.epoch();
    ASSIGN_OR_RETURN(status, cluster.Status());
    if (status.epoch() == epoch) return stored;
    absl::StatusOr<v1::Clip> found = cluster.FindClip(source.begin.name());
    if (found.ok() ? found->id() == id : !absl::IsNotFound(found.status())) {
      return found;
    }
    if (leaders == kMaxLeaders) return stored;
  }
}

}  // namespace segue
