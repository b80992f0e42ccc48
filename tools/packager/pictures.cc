#include "tools/packager/pictures.h"

#include <algorithm>
#include <cstdio>
#include <fstream>
#include <utility>
#include <vector>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/cord.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "common/model/clip_index.h"
#include "common/mp4/splicer.h"
#include "common/runtime/status.h"
#include "tools/packager/media_file.h"
#include "tools/packager/thumbnails.h"

namespace segue::packager {
namespace {

constexpr char kScaleFilter[] =
    "scale=w='max(2,min(min(640,iw*sar),640*dar))':h='max(2,ow/dar)',setsar=1";
// JPEG has the BT.601 matrix, whatever the video's was.
constexpr char kJpegFilter[] = "scale=out_color_matrix=bt601,format=yuvj420p";
constexpr int kStillsPerSecond = 25;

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

// Writes an MP4 of these fragments' keyframes, so that nothing else is read or
// decoded.
absl::Status WriteStills(const ClipIndex& index, const std::string& video_path,
                         const std::vector<int>& fragments,
                         const std::string& stills_path) {
  ASSIGN_OR_RETURN(const MediaFile video, MediaFile::Open(video_path));
  Splicer splicer;
  std::ofstream out(stills_path, std::ios::binary);
  out << splicer.Begin(index).init_segment;
  for (const int fragment : fragments) {
    const absl::Cord keyframe(
        video.Read(index.Offset(fragment), index.At(fragment).keyframe_bytes));
    out << splicer.Still(index, fragment, keyframe,
                         absl::Seconds(1) / kStillsPerSecond);
  }
  return out.flush() ? absl::OkStatus() : ScratchDiskFullError();
}

// Ends a chain of filters that has scaled the picture.
std::string ColorFilters(bool hdr) {
  if (!hdr) return kJpegFilter;
  return absl::StrCat("scale=2*ceil(iw/2):2*ceil(ih/2),", kToneMapFilter, ",",
                      kJpegFilter);
}

// The first still is the poster's. `fps` drops it, and repeats a picture in
// place of one that does not decode, so that the later ones keep their places.
std::string SheetFilters(const v1::Thumbnails& grid, bool hdr) {
  return absl::StrFormat(
      "scale=%d:%d:flags=area,setsar=1,%s,"
      "fps=%d:start_time=%f:eof_action=pass,tile=%dx%d",
      grid.width(), grid.height(), ColorFilters(hdr), kStillsPerSecond,
      1.0 / kStillsPerSecond, grid.columns(), grid.rows());
}

Arguments JpegOutput(const char* label, const char* quality,
                     const std::string& path) {
  return {"-map", label,   "-fps_mode",  "passthrough", "-threads",
          "1",    "-q:v",  quality,      "-flags",      "+bitexact",
          "-f",   "mjpeg", FileUrl(path)};
}

std::string TakeFile(const std::string& path) {
  const absl::StatusOr<MediaFile> file = MediaFile::OpenAndUnlink(path);
  return file.ok() ? file->Read(0, file->size()) : "";
}

// Both are empty if FFmpeg failed.
struct Pictures {
  std::string poster;
  std::vector<std::string> sheets;
  std::string error;
};

// Makes the poster from the stream's first frame, and with a `grid`, sheets
// from the others.
absl::StatusOr<Pictures> Render(const std::string& path, int stream, bool hdr,
                                const v1::Thumbnails* grid,
                                const std::string& scratch_dir,
                                const TimeCallback& progress) {
  const std::string poster_path = scratch_dir + "/poster.jpg";
  const std::string sheets_path = scratch_dir + "/sheets.mjpeg";
  std::string graph = absl::StrCat("[0:", stream, "]");
  if (grid != nullptr) {
    absl::StrAppend(&graph, "split[first][all];[all]", SheetFilters(*grid, hdr),
                    "[sheets];[first]select='eq(n,0)',");
  }
  absl::StrAppend(&graph, kScaleFilter, ",", ColorFilters(hdr), "[poster]");
  Arguments outputs = {"-filter_complex_threads", "1", "-filter_complex",
                       graph};
  if (grid == nullptr) Append(outputs, {"-frames:v", "1"});
  Append(outputs, JpegOutput("[poster]", "4", poster_path));
  if (grid != nullptr)
    Append(outputs, JpegOutput("[sheets]", "6", sheets_path));
  Arguments input_options = {"-threads", "1"};
  // The stills describe themselves, and probing them would take more memory.
  if (grid != nullptr) input_options.emplace_back("-nofind_stream_info");
  ASSIGN_OR_RETURN(const FfmpegResult result,
                   RunFfmpeg(input_options, path, outputs, progress));
  Pictures pictures{TakeFile(poster_path), SplitJpegs(TakeFile(sheets_path)),
                    result.first_error};
  if (!result.succeeded) return Pictures{.error = result.first_error};
  return pictures;
}

absl::Status AddFromVideo(bool hdr, const std::string& scratch_dir,
                          const TimeCallback& progress, Package& package) {
  ASSIGN_OR_RETURN(const ClipIndex index, ClipIndex::FromProto(package.index));
  const std::string stills_path = scratch_dir + "/stills.mp4";
  const absl::Cleanup remove_stills = [&] { std::remove(stills_path.c_str()); };
  const ThumbnailPlan thumbnails = PlanThumbnails(index);
  std::vector<int> fragments = thumbnails.fragments;
  fragments.insert(fragments.begin(), ChooseKeyframe(index));
  // FFmpeg 7.1 skips an open HEVC keyframe that is given twice in a row. `fps`
  // fills that gap only if another picture follows.
  fragments.push_back(0);
  RETURN_IF_ERROR(
      WriteStills(index, package.video_path, fragments, stills_path));
  ASSIGN_OR_RETURN(
      Pictures pictures,
      Render(stills_path, 0, hdr, &thumbnails.grid, scratch_dir, progress));
  if (std::ssize(pictures.sheets) >= thumbnails.sheet_count()) {
    pictures.sheets.resize(thumbnails.sheet_count());
    package.thumbnail_sheets = std::move(pictures.sheets);
    *package.summary.mutable_thumbnails() = thumbnails.grid;
  } else {
    package.notices.push_back(absl::StrCat(
        "made no thumbnails: ", pictures.error.empty()
                                    ? "some keyframes give no picture"
                                    : pictures.error));
    ASSIGN_OR_RETURN(
        pictures, Render(stills_path, 0, hdr, nullptr, scratch_dir, progress));
  }
  package.poster = std::move(pictures.poster);
  return absl::OkStatus();
}

}  // namespace

absl::Status AddPictures(const InputFile& input, const TranscodePlan& plan,
                         const std::string& scratch_dir,
                         const TimeCallback& progress, Package& package) {
  if (package.index.has_video()) {
    return AddFromVideo(plan.video->stream.IsHdr() && !plan.common_encoding,
                        scratch_dir, progress, package);
  }
  if (plan.cover_art.has_value()) {
    ASSIGN_OR_RETURN(Pictures cover,
                     Render(input.path, plan.cover_art->index, false, nullptr,
                            scratch_dir, progress));
    package.poster = std::move(cover.poster);
  }
  return absl::OkStatus();
}

}  // namespace segue::packager
