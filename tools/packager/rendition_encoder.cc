#include "tools/packager/rendition_encoder.h"

#include <algorithm>
#include <cmath>
#include <fstream>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "common/mp4/bytes.h"
#include "common/runtime/status.h"
#include "tools/packager/extract.h"
#include "tools/packager/transcode_plan.h"

namespace segue::packager {
namespace {

// A list of keyframe times could outgrow a command line, but filters can come
// from a file. So the filters give each keyframe an even timestamp and every
// other frame an odd one, and the encoder goes by that.
constexpr char kTimeBase[] = "1/90000";
constexpr char kKeyframeRule[] = "expr:lt(mod(t*90000+0.5,2),1)";

// Without B-frames a fragment can end at any frame, and so wherever the top
// rendition's does.
constexpr char kH264Parameters[] =
    "stitchable=1:keyint=infinite:scenecut=0:bframes=0:sync-lookahead=0";

struct Size {
  int width = 0;
  int height = 0;
};

bool IsTurned(const v1::VideoEncoding& video) {
  return mp4::ByteReader(video.geometry()).U32() == 0;
}

Size ShownSize(const v1::VideoEncoding& top, const Rung& rung) {
  const double scale = static_cast<double>(rung.height) /
                       std::max(1U, std::min(top.width(), top.height()));
  const auto even = [scale](uint32_t side) {
    return 2 * std::max(1, static_cast<int>(std::lround(side * scale / 2)));
  };
  return {even(top.width()), even(top.height())};
}

Size CodedSize(const v1::VideoEncoding& top, const Rung& rung) {
  const Size shown = ShownSize(top, rung);
  return IsTurned(top) ? Size{shown.height, shown.width} : shown;
}

// Successive groups of pictures that have the same number of frames.
struct GopRun {
  int64_t first_frame = 0;
  int64_t gop_frames = 0;
};

std::vector<GopRun> GopRuns(const v1::ClipIndex& index) {
  std::vector<GopRun> runs;
  const int fragments = index.fragment_video_samples_size();
  GopRun gop;
  for (int i = 0; i < fragments; ++i) {
    gop.gop_frames += index.fragment_video_samples(i);
    if (i + 1 < fragments && index.fragment_keyframe_bytes(i + 1) == 0)
      continue;
    if (runs.empty() || runs.back().gop_frames != gop.gop_frames) {
      runs.push_back(gop);
    }
    gop = {.first_frame = gop.first_frame + gop.gop_frames};
  }
  return runs;
}

// An FFmpeg expression that is 0 if frame N is a keyframe, and otherwise 1. It
// is a binary search, as FFmpeg limits how deeply an expression nests.
std::string IsDependentFrame(absl::Span<const GopRun> runs) {
  if (runs.size() == 1) {
    return absl::StrFormat("gt(mod(N-%d,%d),0)", runs[0].first_frame,
                           runs[0].gop_frames);
  }
  const size_t half = runs.size() / 2;
  return absl::StrFormat("if(lt(N,%d),%s,%s)", runs[half].first_frame,
                         IsDependentFrame(runs.first(half)),
                         IsDependentFrame(runs.subspan(half)));
}

std::string ColorFilters(const InputStream& video) {
  if (video.IsHdr()) {
    return absl::StrCat(",", kToneMapFilter,
                        ",setparams=range=tv:color_primaries=bt709:"
                        "color_trc=bt709:colorspace=bt709");
  }
  // Players guess an untagged picture's matrix from its size, which changes.
  const bool untagged =
      video.color_space.empty() || video.color_space == "unknown";
  return absl::StrCat(
      ":out_range=tv,format=yuv420p",
      untagged && video.height >= 720 ? ",setparams=colorspace=bt709" : "");
}

// The graph's outputs are named rung0, rung1 and so on.
std::string FilterGraph(const InputStream& video, const v1::ClipIndex& index,
                        absl::Span<const Rung> rungs) {
  const auto scale = [&index](const Rung& rung) {
    const Size size = CodedSize(index.video(), rung);
    return absl::StrCat("scale=w=", size.width, ":h=", size.height);
  };
  std::string graph = absl::StrCat(
      "[0:", video.index, "]settb=", kTimeBase,
      ",setpts='2*if(N,max(round((PTS-STARTPTS)/2),floor(PREV_OUTPTS/2)+1),0)+",
      IsDependentFrame(GopRuns(index)), "',", scale(rungs[0]),
      ColorFilters(video), ",sidedata=delete,split=", rungs.size());
  for (size_t i = 0; i < rungs.size(); ++i) {
    absl::StrAppend(&graph, "[copy", i, "]");
  }
  for (size_t i = 0; i < rungs.size(); ++i) {
    absl::StrAppend(&graph, ";[copy", i, "]", scale(rungs[i]), ",setsar=1[rung",
                    i, "]");
  }
  return graph;
}

double FramesPerSecond(const v1::ClipIndex& index) {
  double frames = 0;
  double seconds = 0;
  for (const uint32_t samples : index.fragment_video_samples())
    frames += samples;
  for (const int64_t us : index.fragment_duration_us()) {
    seconds += static_cast<double>(us) / 1e6;
  }
  return frames / seconds;
}

// The buffer holds half a second of video. That bounds a keyframe's size, and
// with it the wait for the first picture after a jump.
Arguments EncoderArguments(const Rung& rung, double frames_per_second) {
  const std::string rate = absl::StrCat(rung.bits_per_second);
  Arguments arguments = {"-fps_mode", "passthrough", "-enc_time_base",
                         kTimeBase};
  Append(arguments, {"-force_key_frames", kKeyframeRule, "-forced-idr", "1"});
  Append(arguments,
         {"-c:v", "libx264", "-preset", "veryfast", "-threads", "4"});
  Append(arguments, {"-b:v", rate, "-maxrate", rate, "-bufsize",
                     absl::StrCat(rung.bits_per_second / 2)});
  // x264 would otherwise take the time base for the frame rate.
  Append(arguments,
         {"-x264-params",
          absl::StrFormat("%s:fps=%.3f", kH264Parameters, frames_per_second)});
  return arguments;
}

}  // namespace

absl::StatusOr<std::vector<std::string>> EncodeRungs(
    const InputFile& input, const v1::ClipIndex& index,
    absl::Span<const Rung> rungs, const std::string& scratch_dir,
    const TimeCallback& progress) {
  const auto video =
      std::ranges::find(input.streams, "video", &InputStream::type);
  if (video == input.streams.end()) {
    return absl::InvalidArgumentError("FFmpeg finds no picture in the clip");
  }
  const std::string script = scratch_dir + "/rendition-filters.txt";
  if (!(std::ofstream(script)
        << FilterGraph(*video, index, rungs) << std::flush)) {
    return ScratchDiskFullError();
  }
  Arguments outputs = {"-filter_complex_script", FileUrl(script)};
  std::vector<std::string> paths;
  for (size_t i = 0; i < rungs.size(); ++i) {
    paths.push_back(absl::StrCat(scratch_dir, "/rung-", i, "-track.mp4"));
    Append(outputs, {"-map", absl::StrCat("[rung", i, "]")});
    Append(outputs, EncoderArguments(rungs[i], FramesPerSecond(index)));
    Append(outputs, TrackOutput(paths.back(), false));
  }
  // The filters count frames, so they must see every one and never start over.
  ASSIGN_OR_RETURN(const FfmpegResult log,
                   RunFfmpeg({"-noautorotate", "-ignore_editlist", "1",
                              "-reinit_filter", "0"},
                             input.path, outputs, progress));
  if (log.succeeded) return paths;
  return absl::FailedPreconditionError(
      absl::StrCat("FFmpeg cannot make the renditions: ", log.first_error));
}

std::string RungGeometry(const v1::VideoEncoding& top, const Rung& rung) {
  const Size shown = ShownSize(top, rung);
  const Size coded = CodedSize(top, rung);
  mp4::ByteReader in(top.geometry());
  mp4::ByteWriter out;
  out.Bytes(in.Bytes(24));
  // The matrix moves a turned picture back into view by its own size.
  for (const uint32_t side : {shown.width, shown.height}) {
    out.U32(in.U32() == 0 ? 0 : side << 16);
  }
  out.U32(in.U32());
  for (const uint32_t side : {coded.width, coded.height}) out.U32(side << 16);
  return out.Take();
}

}  // namespace segue::packager
