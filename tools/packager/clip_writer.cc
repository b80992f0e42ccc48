#include "tools/packager/clip_writer.h"

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <memory>

#include "common/model/clip_index.h"
#include "common/mp4/init_segment.h"
#include "common/mp4/timescale.h"
#include "common/runtime/status.h"
#include "tools/packager/ffmpeg.h"
#include "tools/packager/fragmenter.h"
#include "tools/packager/keyframes.h"
#include "tools/packager/sample_tables.h"

namespace segue::packager {
namespace {

constexpr int64_t kCopyBytes = 1 << 20;
constexpr int64_t kPunchHoleBytes = 32 << 20;

int64_t Microseconds(int64_t ticks) {
  return absl::ToInt64Microseconds(mp4::FromTicks(ticks) +
                                   absl::Nanoseconds(500));
}

void AddOpenKeyframe(const Tracks& tracks, const Fragmenter& fragments,
                     int fragment, v1::ClipIndex& index) {
  const auto& samples = tracks.video.samples;
  const auto first = samples.begin() + fragments.start(fragment).video_sample;
  const auto end = samples.begin() + fragments.start(fragment + 1).video_sample;
  if (first == end || first->kind != SampleKind::kOpenKeyframe) return;
  v1::OpenKeyframe& open = *index.add_open_keyframes();
  open.set_fragment(fragment);
  open.set_leading_pictures(std::count_if(
      first, end, [&](const Sample& s) { return s.ticks < first->ticks; }));
  for (const uint32_t offset :
       HevcSliceOffsets(index.video(), tracks.video, *first)) {
    open.add_slice_offsets(offset);
  }
}

v1::ClipIndex MakeIndex(const Tracks& tracks, const Fragmenter& fragments) {
  v1::ClipIndex index;
  index.set_version(kClipIndexVersion);
  if (tracks.video_encoding.has_value()) {
    *index.mutable_video() = *tracks.video_encoding;
  }
  if (tracks.audio_encoding.has_value()) {
    *index.mutable_audio() = *tracks.audio_encoding;
  }
  index.set_reorder_delay_ticks(fragments.reorder_delay_ticks());
  for (int i = 0; i < fragments.count(); ++i) {
    const mp4::FragmentHeader header = fragments.Header(i);
    const auto& video_frames = header.video.samples;
    const auto& audio_frames = header.audio.samples;
    const int64_t size = mp4::FragmentHeader::Size(std::ssize(video_frames),
                                                   std::ssize(audio_frames));
    index.add_fragment_bytes(size + header.video.Bytes() +
                             header.audio.Bytes());
    index.add_fragment_duration_us(Microseconds(fragments.start(i + 1).ticks) -
                                   Microseconds(fragments.start(i).ticks));
    index.add_fragment_keyframe_bytes(
        video_frames.empty() ? size + audio_frames[0].bytes
        : header.keyframe    ? size + video_frames[0].bytes
                             : 0);
    index.add_fragment_video_samples(video_frames.size());
    index.add_fragment_audio_samples(audio_frames.size());
    AddOpenKeyframe(tracks, fragments, i, index);
  }
  mp4::Movie movie = mp4::TracksOf(index);
  movie.duration_ticks = fragments.start(fragments.count()).ticks;
  index.set_init_segment(mp4::InitSegment(movie));
  return index;
}

absl::Status WriteFailure() {
  if (errno == ENOSPC || errno == EDQUOT || errno == EFBIG) {
    return ScratchDiskFullError();
  }
  return ErrnoStatus("cannot write to the scratch folder");
}

absl::Status Write(absl::string_view bytes, std::FILE* out) {
  return std::fwrite(bytes.data(), 1, bytes.size(), out) == bytes.size()
             ? absl::OkStatus()
             : WriteFailure();
}

// Copies one track's samples, in order, reading its file in large pieces.
class SampleCopier {
 public:
  SampleCopier(const Track& track, absl::string_view silence)
      : track_(track), silence_(silence) {}

  absl::Status CopyUpTo(size_t end, std::FILE* out) {
    for (; next_ < end; ++next_) {
      const Sample& sample = track_.samples[next_];
      const absl::string_view bytes =
          sample.kind == SampleKind::kSilence ? silence_ : Read(sample);
      if (bytes.size() != sample.bytes) {
        return ErrnoStatus("cannot read from the scratch folder");
      }
      RETURN_IF_ERROR(Write(bytes, out));
    }
    return absl::OkStatus();
  }

 private:
  absl::string_view Read(const Sample& sample) {
    if (sample.offset < piece_offset_ ||
        sample.offset + sample.bytes > piece_offset_ + std::ssize(piece_)) {
      piece_offset_ = sample.offset;
      piece_ = track_.file.Read(piece_offset_,
                                std::max<int64_t>(kCopyBytes, sample.bytes));
      if (piece_offset_ - hole_end_ > kPunchHoleBytes) {
        hole_end_ = piece_offset_;
        track_.file.PunchHole(hole_end_);
      }
    }
    return absl::string_view(piece_).substr(sample.offset - piece_offset_,
                                            sample.bytes);
  }

  const Track& track_;
  const absl::string_view silence_;
  size_t next_ = 0;
  std::string piece_;
  int64_t piece_offset_ = 0;
  int64_t hole_end_ = 0;
};

}  // namespace

absl::StatusOr<v1::ClipIndex> WriteClip(
    const Tracks& tracks, const Timeline& timeline, const std::string& path,
    const std::function<bool(double)>& progress, const v1::ClipIndex* like) {
  const Fragmenter fragments(tracks, timeline, like);
  v1::ClipIndex index = MakeIndex(tracks, fragments);
  const std::string header = FileHeader(index, fragments);
  index.set_header_bytes(std::ssize(header));

  std::string buffer(kCopyBytes, '\0');
  std::unique_ptr<std::FILE, int (*)(std::FILE*)> out(
      std::fopen(path.c_str(), "wbe"), &std::fclose);
  if (out == nullptr) return WriteFailure();
  std::setvbuf(out.get(), buffer.data(), _IOFBF, buffer.size());
  RETURN_IF_ERROR(Write(header, out.get()));
  SampleCopier video(tracks.video, "");
  SampleCopier audio(tracks.audio, index.audio().silence());
  for (int i = 0; i < fragments.count(); ++i) {
    if (!progress(static_cast<double>(i) / fragments.count())) {
      return absl::CancelledError("cancelled");
    }
    const Fragmenter::Start& next = fragments.start(i + 1);
    RETURN_IF_ERROR(Write(fragments.Header(i).Serialize(), out.get()));
    RETURN_IF_ERROR(video.CopyUpTo(next.video_sample, out.get()));
    RETURN_IF_ERROR(audio.CopyUpTo(next.audio_sample, out.get()));
  }
  if (std::fclose(out.release()) != 0) return WriteFailure();
  return index;
}

}  // namespace segue::packager
