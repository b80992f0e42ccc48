#include "tools/cluster/uploader.h"

#include <algorithm>
#include <optional>

#include "absl/synchronization/notification.h"
#include "common/model/clip_index.h"
#include "common/model/clip_record.h"
#include "common/model/clip_summary.h"
#include "common/model/proto_conversions.h"
#include "common/model/stream_contract.h"
#include "common/runtime/crc32c.h"
#include "common/runtime/status.h"
#include "tools/system/interrupt.h"

namespace segue {
namespace {

// A clip's peak rate is that of its worst window of this length.
constexpr absl::Duration kRateWindow = absl::Seconds(4);
constexpr int64_t kMaxBytesInFlight = 32 << 20;
// A disk may also be sent a whole stripe unit, so that the next disk need not
// wait for it.
constexpr int64_t kMaxBytesInFlightPerDisk = 512 << 10;
constexpr int64_t kMaxWriteBytes = 1 << 20;
// Writes get only spare disk time, and the coordinator waits for syncs.
constexpr absl::Duration kTimeout = absl::Minutes(5);
constexpr absl::Duration kInterruptPoll = absl::Milliseconds(50);
constexpr int kMaxLeaders = 4;

absl::Status CheckWanted(const ClipSource& source) {
  return source.cancelled() ? absl::CancelledError("cancelled")
                            : CheckInterrupted();
}

// `number` is from 1, as FileCount() counts.
const RenditionSource& LaterFile(const ClipSource& source, size_t number) {
  const size_t lower = source.renditions.size();
  return number <= lower ? source.renditions[number - 1]
                         : source.alternates[number - lower - 1];
}

// The gaps between the MP4 files read as zeros.
absl::StatusOr<absl::Cord> ReadStored(const ClipSource& source,
                                      const std::string& trailer,
                                      int64_t offset, int64_t length) {
  const v1::ClipSummary& top = source.begin.summary();
  std::string bytes(length, '\0');
  // Reads what the range holds of the `size` bytes that begin at `start`.
  const auto fill = [&](int64_t start, int64_t size, const VideoReader& read) {
    const int64_t from = std::max(offset, start);
    const int64_t until = std::min(offset + length, start + size);
    if (from >= until) return absl::OkStatus();
    return read(from - start,
                absl::MakeSpan(&bytes[from - offset], until - from));
  };
  const auto copy = [&](int64_t start, const std::string& part) {
    return fill(start, std::ssize(part),
                [&part](int64_t at, absl::Span<char> into) {
                  part.copy(into.data(), into.size(), at);
                  return absl::OkStatus();
                });
  };
  RETURN_IF_ERROR(fill(0, top.video_bytes(), source.read_video));
  RETURN_IF_ERROR(copy(top.video_bytes(), trailer));
  for (int number = 1; number < FileCount(top); ++number) {
    const RenditionSource& file = LaterFile(source, number);
    const int64_t start = RenditionOffset(top, number);
    const int64_t video_bytes = file.summary.video_bytes();
    RETURN_IF_ERROR(fill(start, video_bytes, file.read_video));
    RETURN_IF_ERROR(copy(start + video_bytes, file.trailer));
  }
  for (int i = 0; i < top.subtitles_size(); ++i) {
    RETURN_IF_ERROR(
        copy(top.subtitles(i).text().offset(), source.subtitles[i]));
  }
  for (int i = 0; i < top.thumbnails().sheets_size(); ++i) {
    RETURN_IF_ERROR(
        copy(top.thumbnails().sheets(i).offset(), source.thumbnail_sheets[i]));
  }
  return absl::Cord(std::move(bytes));
}

// Fills in one MP4's checksums and summary, and returns its stored index.
absl::StatusOr<std::string> CompleteIndex(const ClipSource& source,
                                          const VideoReader& read_video,
                                          int64_t block_bytes,
                                          v1::ClipIndex& proto,
                                          v1::ClipSummary& summary) {
  ASSIGN_OR_RETURN(const ClipIndex index, ClipIndex::FromProto(proto));
  std::string block;
  for (int64_t at = 0; at < index.video_bytes(); at += block_bytes) {
    RETURN_IF_ERROR(CheckWanted(source));
    block.resize(std::min(block_bytes, index.video_bytes() - at));
    RETURN_IF_ERROR(read_video(at, absl::MakeSpan(block)));
    proto.add_block_crc32c(Crc32c(block));
  }
  std::string stored_index = proto.SerializeAsString();
  summary.set_video_bytes(index.video_bytes());
  summary.set_index_bytes(std::ssize(stored_index));
  summary.set_duration_us(ToMicros(index.duration()));
  summary.set_peak_bytes_per_second(index.PeakBytesPerSecond(kRateWindow));
  summary.set_sustained_bytes_per_second(
      index.SustainedBytesPerSecond(kBurstAllowance));
  return stored_index;
}

// Waits for an Upload. Sets `id` if the clip was given one, even on failure.
absl::StatusOr<v1::Clip> UploadOnce(Connection& cluster, int64_t block_bytes,
                                    const ClipSource& source,
                                    const std::string& trailer,
                                    const std::function<void(double)>& progress,
                                    uint64_t& id) {
  absl::StatusOr<v1::Clip> result;
  absl::Notification finished;
  std::optional<Upload> upload;
  const auto done = [&](absl::StatusOr<v1::Clip> outcome) {
    result = std::move(outcome);
    finished.Notify();
  };
  RETURN_IF_ERROR(CheckWanted(source));
  cluster.loop().Run([&] {
    upload.emplace(cluster, block_bytes, source, trailer,
                   Upload::Callbacks{progress, done});
  });
  while (!finished.WaitForNotificationWithTimeout(kInterruptPoll) &&
         CheckWanted(source).ok()) {
  }
  cluster.loop().Run([&] {
    if (upload->clip_id() != 0) id = upload->clip_id();
    upload.reset();
  });
  if (!finished.HasBeenNotified()) return absl::CancelledError("interrupted");
  return result;
}

}  // namespace

absl::StatusOr<std::string> MakeTrailer(ClipSource& source,
                                        int64_t block_bytes) {
  v1::ClipSummary& summary = *source.begin.mutable_summary();
  if (std::ssize(source.alternates) !=
          std::max(summary.audio_tracks_size() - 1, 0) ||
      std::ssize(source.subtitles) != summary.subtitles_size()) {
    return absl::InternalError("the clip's summary does not match its tracks");
  }
  ASSIGN_OR_RETURN(const std::string stored_index,
                   CompleteIndex(source, source.read_video, block_bytes,
                                 source.index, summary));
  summary.set_poster_bytes(std::ssize(source.poster));
  int64_t end =
      summary.video_bytes() + summary.index_bytes() + summary.poster_bytes();
  const auto place_file = [&](RenditionSource& file,
                              v1::Rendition& place) -> absl::Status {
    ASSIGN_OR_RETURN(file.trailer,
                     CompleteIndex(source, file.read_video, block_bytes,
                                   file.index, file.summary));
    place.set_offset((end + block_bytes - 1) / block_bytes * block_bytes);
    *place.mutable_summary() = file.summary;
    end =
        place.offset() + file.summary.video_bytes() + std::ssize(file.trailer);
    return absl::OkStatus();
  };
  const auto place_bytes = [&](const std::string& bytes, v1::ByteRange& place) {
    place.set_offset(end);
    place.set_bytes(std::ssize(bytes));
    end += place.bytes();
  };
  summary.clear_renditions();
  for (RenditionSource& lower : source.renditions) {
    RETURN_IF_ERROR(place_file(lower, *summary.add_renditions()));
  }
  for (int i = 1; i < summary.audio_tracks_size(); ++i) {
    RETURN_IF_ERROR(
        place_file(source.alternates[i - 1],
                   *summary.mutable_audio_tracks(i)->mutable_alternate()));
  }
  for (int i = 0; i < summary.subtitles_size(); ++i) {
    place_bytes(source.subtitles[i],
                *summary.mutable_subtitles(i)->mutable_text());
  }
  if (summary.has_thumbnails()) summary.mutable_thumbnails()->clear_sheets();
  for (const std::string& sheet : source.thumbnail_sheets) {
    place_bytes(sheet, *summary.mutable_thumbnails()->add_sheets());
  }
  return stored_index + source.poster;
}

Upload::Upload(Connection& cluster, int64_t block_bytes,
               const ClipSource& source, const std::string& trailer,
               Callbacks callbacks)
    : cluster_(cluster),
      block_bytes_(block_bytes),
      source_(source),
      trailer_(trailer),
      callbacks_(std::move(callbacks)),
      call_(cluster.coordinator()
                .OpenStream<v1::UploadRequest, v1::UploadResponse>()),
      answer_timeout_(cluster.loop()) {
  call_.Listen({.on_message = std::bind_front(&Upload::OnAnswer, this),
                .on_end = [this](const absl::Status& status) {
                  Finish(status.ok() ? absl::InternalError(
                                           "the upload ended without an answer")
                                     : cluster_.Explain(status));
                }});
  v1::UploadRequest request;
  *request.mutable_begin() = source.begin;
  Ask(request);
}

void Upload::Ask(const v1::UploadRequest& request) {
  call_.Write(request);
  answer_timeout_.After(kTimeout, [this] {
    Finish(
        absl::DeadlineExceededError("the cluster has not answered in 5 min"));
  });
}

// The first answer places the clip, and the second says that it is durable.
void Upload::OnAnswer(v1::UploadResponse answer) {
  answer_timeout_.Cancel();
  if (layout_.has_value()) return Finish(answer.clip());
  plan_ = std::move(answer);
  absl::StatusOr<Layout> layout = FromProto(plan_.clip().layout());
  if (!layout.ok()) return Finish(layout.status());
  if (layout->bytes != StoredBytes(source_.begin.summary())) {
    return Finish(absl::FailedPreconditionError(
        "the coordinator is too old to store renditions, tracks or "
        "thumbnails; upgrade it first"));
  }
  layout_ = *std::move(layout);
  Continue();
}

void Upload::Continue() {
  while (chunk_ < layout_->chunk_count()) {
    if (block_.data.empty()) {
      if (absl::Status read = ReadBlock(); !read.ok()) {
        return Finish(std::move(read));
      }
    }
    const DiskId disk = layout_->DisksOf(chunk_)[copy_];
    if (bytes_in_flight_ >= kMaxBytesInFlight ||
        bytes_in_flight_on_[disk] >=
            std::max(kMaxBytesInFlightPerDisk, layout_->read_bytes())) {
      return;
    }
    SendBlock(disk);
    if (++copy_ < layout_->copies) continue;
    callbacks_.progress(
        static_cast<double>(layout_->ChunkStart(chunk_) + offset_) /
        static_cast<double>(layout_->bytes));
    offset_ += std::ssize(block_.data);
    block_.data.Clear();
    copy_ = 0;
    if (offset_ < layout_->ChunkLength(chunk_)) continue;
    offset_ = 0;
    ++chunk_;
  }
  if (!writes_.empty()) return;
  v1::UploadRequest request;
  request.mutable_commit();
  Ask(request);
}

absl::Status Upload::ReadBlock() {
  const int64_t in_clip = layout_->ChunkStart(chunk_) + offset_;
  const int64_t most =
      std::max(block_bytes_, std::min(layout_->read_bytes(), kMaxWriteBytes));
  ASSIGN_OR_RETURN(
      block_.data,
      ReadStored(source_, trailer_, in_clip,
                 std::min(most, layout_->ChunkLength(chunk_) - offset_)));
  v1::WriteRequest& write = block_.message;
  write.mutable_address()->set_clip(clip_id());
  write.mutable_address()->set_chunk(chunk_);
  write.set_offset(offset_);
  write.set_crc32c(Crc32c(block_.data));
  write.set_arm_position(
      static_cast<float>(layout_->ArmPosition(chunk_, in_clip)));
  return absl::OkStatus();
}

void Upload::SendBlock(DiskId disk) {
  const auto bytes = static_cast<int64_t>(block_.data.size());
  bytes_in_flight_ += bytes;
  bytes_in_flight_on_[disk] += bytes;
  block_.message.mutable_address()->set_disk(disk.value());
  const uint64_t number = ++writes_made_;
  writes_[number] = cluster_.nodes()
                        .To(plan_.addresses().at(disk.value()))
                        .Call<v1::WriteResponse>(
                            block_, kTimeout, [=, this](const auto& response) {
                              if (!response.ok())
                                return Finish(response.status());
                              writes_.erase(number);
                              bytes_in_flight_ -= bytes;
                              bytes_in_flight_on_[disk] -= bytes;
                              Continue();
                            });
}

void Upload::Finish(absl::StatusOr<v1::Clip> result) {
  call_ = {};
  writes_.clear();
  answer_timeout_.Cancel();
  std::exchange(callbacks_.done, nullptr)(std::move(result));
}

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
    if (stored.ok() || !CheckWanted(source).ok()) return stored;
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
