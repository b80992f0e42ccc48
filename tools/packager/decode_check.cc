#include "tools/packager/decode_check.h"

#include <algorithm>
#include <cstdint>
#include <cstdio>
#include <fstream>
#include <string>
#include <vector>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/cord.h"
#include "absl/strings/match.h"
#include "absl/strings/str_split.h"
#include "common/mp4/splicer.h"
#include "common/runtime/status.h"
#include "tools/packager/media_file.h"

namespace segue::packager {
namespace {

constexpr int64_t kFullHdPixels = int64_t{1920} * 1088;
// About a second of one core's work.
constexpr int64_t kMaxDecodedPixels = 100 * kFullHdPixels;
constexpr int64_t kMinJumps = 3;
constexpr int64_t kMaxJumps = 32;

// The fragments from a keyframe up to, but without, `end`.
struct FragmentRange {
  int first = 0;
  int end = 0;
};

int64_t FramePixels(const ClipIndex& index) {
  const v1::VideoEncoding& video = index.proto().video();
  return int64_t{video.width()} * video.height();
}

// A decoder holds several reference frames. Above this size they would take
// more memory than the rest of packaging, so only keyframes are decoded.
bool HasLargeFrames(const ClipIndex& index) {
  return FramePixels(index) > kFullHdPixels;
}

int64_t PixelsIn(const ClipIndex& index, FragmentRange range) {
  int64_t frames = 0;
  for (int i = range.first; i < range.end; ++i) {
    frames += index.At(i).video_samples;
  }
  return frames * FramePixels(index);
}

// The jumps go backwards, so that no keyframe can depend on parameters that the
// decoder kept from an earlier one.
std::vector<FragmentRange> ChooseJumps(const ClipIndex& index) {
  std::vector<int> keyframes;
  for (int i = index.fragment_count() - 1; i >= 0; --i) {
    if (index.IsKeyframe(i)) keyframes.push_back(i);
  }
  const int64_t affordable =
      kMaxDecodedPixels / std::max<int64_t>(1, PixelsIn(index, {0, 1}));
  const int64_t count = std::min<int64_t>(
      std::ssize(keyframes), std::clamp(affordable, kMinJumps, kMaxJumps));
  std::vector<FragmentRange> jumps;
  for (int64_t i = 0; i < count; ++i) {
    const int keyframe = keyframes[i * (std::ssize(keyframes) - 1) /
                                   std::max<int64_t>(1, count - 1)];
    jumps.push_back({keyframe, keyframe + 1});
  }
  return jumps;
}

absl::Status WriteSplice(const ClipIndex& index, const std::string& video_path,
                         const std::vector<FragmentRange>& ranges,
                         const std::string& splice_path) {
  ASSIGN_OR_RETURN(const MediaFile video, MediaFile::Open(video_path));
  Splicer splicer;
  std::ofstream out(splice_path, std::ios::binary);
  for (const FragmentRange& range : ranges) {
    out << splicer.Begin(index).init_segment;
    for (int i = range.first; i < range.end; ++i) {
      const ClipIndex::Fragment fragment = index.At(i);
      out << splicer.Fragment(
          index, i, absl::Cord(video.Read(fragment.offset, fragment.bytes)));
    }
  }
  return out.flush() ? absl::OkStatus() : ScratchDiskFullError();
}

// ffprobe prints "packet|codec_type=audio" for each packet that it reads, and
// "frame|media_type=video|key_frame=1|interlaced_frame=0" for each decoded
// frame.
DecodeReport ReadReport(const ClipIndex& index, int64_t jumps,
                        const FfmpegResult& result) {
  // An Opus decoder drops up to 80 ms at its start. FFmpeg's AAC decoder drops
  // a frame, and logs no error, if that frame names libfaac as its encoder.
  int64_t droppable = result.first_error.empty() ? 1 : 0;
  if (index.proto().audio().codec() == "opus") droppable = 32;
  DecodeReport report;
  int64_t keyframes = 0;
  int64_t lost_audio_frames = 0;
  for (const absl::string_view line : absl::StrSplit(result.output, '\n')) {
    if (absl::StrContains(line, "codec_type=audio")) ++lost_audio_frames;
    if (absl::StrContains(line, "media_type=audio")) --lost_audio_frames;
    if (absl::StrContains(line, "media_type=video|key_frame=1")) ++keyframes;
    report.interlaced |= absl::StrContains(line, "interlaced_frame=1");
  }
  report.audio_fails =
      index.proto().has_audio() && lost_audio_frames > droppable;
  if (!index.proto().has_video()) {
    report.audio_fails |= !result.succeeded;
  } else if (!result.first_video_error.empty()) {
    report.video_error = result.first_video_error;
  } else if (keyframes < jumps) {
    report.video_error = "a keyframe gives no picture";
  }
  return report;
}

absl::StatusOr<DecodeReport> Decode(const ClipIndex& index,
                                    const std::string& video_path,
                                    const std::vector<FragmentRange>& ranges,
                                    bool only_keyframes,
                                    const std::string& scratch_dir,
                                    const TimeCallback& progress) {
  const std::string splice_path = scratch_dir + "/splice.mp4";
  const absl::Cleanup remove_splice = [&] { std::remove(splice_path.c_str()); };
  RETURN_IF_ERROR(WriteSplice(index, video_path, ranges, splice_path));
  Arguments options = {
      "-of", "compact", "-show_entries",
      "packet=codec_type:frame=media_type,key_frame,interlaced_frame"};
  if (only_keyframes) Append(options, {"-skip_frame", "nokey"});
  ASSIGN_OR_RETURN(const FfmpegResult result,
                   RunFfprobe(options, splice_path, progress));
  return ReadReport(index, std::ssize(ranges), result);
}

}  // namespace

absl::StatusOr<DecodeReport> DecodeAfterJumps(const ClipIndex& index,
                                              const std::string& video_path,
                                              const std::string& scratch_dir,
                                              const TimeCallback& progress) {
  return Decode(index, video_path, ChooseJumps(index), HasLargeFrames(index),
                scratch_dir, progress);
}

absl::StatusOr<DecodeReport> DecodeEnding(const ClipIndex& index,
                                          const std::string& video_path,
                                          const std::string& scratch_dir,
                                          bool only_if_cheap,
                                          const TimeCallback& progress) {
  const FragmentRange ending{index.KeyframeAtOrBefore(index.duration()),
                             index.fragment_count()};
  if (only_if_cheap &&
      (HasLargeFrames(index) || PixelsIn(index, ending) > kMaxDecodedPixels)) {
    return DecodeReport{};
  }
  return Decode(index, video_path, {ending}, false, scratch_dir, progress);
}

}  // namespace segue::packager
