#include "tools/packager/poster.h"

#include <algorithm>
#include <cstdio>
#include <fstream>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/cord.h"
#include "absl/strings/str_cat.h"
#include "common/mp4/splicer.h"
#include "common/runtime/status.h"
#include "tools/packager/media_file.h"

namespace segue::packager {
namespace {

constexpr char kScaleFilter[] =
    "scale=w='max(2,min(min(640,iw*sar),640*dar))':h='max(2,ow/dar)',setsar=1";

// Picks a large keyframe past the opening, since blank frames are small.
int ChooseKeyframe(const ClipIndex& index) {
  const absl::Duration from = std::min(index.duration() / 4, absl::Minutes(3));
  const int last = index.FragmentAtTime(2 * from);
  ClipIndex::Iterator largest = index.Seek(index.KeyframeAtOrBefore(from));
  for (ClipIndex::Iterator at = largest; at.number() <= last; ++at) {
    if ((*at).keyframe_bytes > (*largest).keyframe_bytes) largest = at;
  }
  return largest.number();
}

// Writes an MP4 of one keyframe, so that the decoder holds only one picture.
absl::Status WriteStill(const ClipIndex& index, const std::string& video_path,
                        const std::string& still_path) {
  const int fragment = ChooseKeyframe(index);
  ASSIGN_OR_RETURN(const MediaFile video, MediaFile::Open(video_path));
  const absl::Cord keyframe(
      video.Read(index.Offset(fragment), index.At(fragment).keyframe_bytes));
  Splicer splicer;
  std::ofstream out(still_path, std::ios::binary);
  out << splicer.Begin(index).init_segment;
  out << splicer.Still(index, fragment, keyframe, absl::Milliseconds(40));
  return out.flush() ? absl::OkStatus() : ScratchDiskFullError();
}

}  // namespace

absl::StatusOr<std::string> MakePoster(const InputFile& input,
                                       const TranscodePlan& plan,
                                       const ClipIndex& index,
                                       const std::string& video_path,
                                       const std::string& scratch_dir,
                                       const TimeCallback& progress) {
  const std::string still_path = scratch_dir + "/still.mp4";
  const std::string poster_path = scratch_dir + "/poster.jpg";
  const absl::Cleanup remove_still = [&] { std::remove(still_path.c_str()); };
  std::string input_path = still_path;
  int stream = 0;
  std::string filters = kScaleFilter;
  if (index.proto().has_video()) {
    RETURN_IF_ERROR(WriteStill(index, video_path, still_path));
    if (plan.video->stream.IsHdr() && !plan.common_encoding) {
      absl::StrAppend(&filters, ",scale=2*ceil(iw/2):2*ceil(ih/2),",
                      kToneMapFilter);
    }
  } else if (plan.cover_art.has_value()) {
    input_path = input.path;
    stream = plan.cover_art->index;
  } else {
    return "";
  }
  // JPEG has the BT.601 matrix, whatever the video's was.
  absl::StrAppend(&filters, ",scale=out_color_matrix=bt601,format=yuvj420p");
  ASSIGN_OR_RETURN(
      const FfmpegResult result,
      RunFfmpeg({"-threads", "1"}, input_path,
                {"-map", absl::StrCat("0:", stream), "-frames:v", "1", "-vf",
                 filters, "-threads", "1", "-q:v", "4", "-flags", "+bitexact",
                 "-f", "mjpeg", FileUrl(poster_path)},
                progress));
  const absl::StatusOr<MediaFile> poster =
      MediaFile::OpenAndUnlink(poster_path);
  if (!result.succeeded || !poster.ok()) return "";
  return poster->Read(0, poster->size());
}

}  // namespace segue::packager
