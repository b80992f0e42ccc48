#include "tools/packager/transcode_plan.h"

#include <algorithm>
#include <map>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"

namespace segue::packager {
namespace {

constexpr char kCommonReason[] = "the common encoding was asked for";

// Fixed, because an encoder's output depends on its number of threads.
constexpr char kEncoderThreads[] = "4";

// Without look-ahead, and with threads that share one frame, x264 needs a third
// of the memory for a fifth more bits.
constexpr char kH264Parameters[] =
    "stitchable=1:force-cfr=1:scenecut=0:sliced-threads=1:sync-lookahead=0:"
    "rc-lookahead=0:bframes=0";

// Makes the first frame of each second a keyframe.
constexpr char kKeyframeRule[] =
    "expr:isnan(prev_forced_t)+gt(floor(t+0.001),floor(prev_forced_t+0.001))";

constexpr char kCommonVideoFilters[] =
    "fps=30,scale=w='2*max(1,round(min(640,360*dar)))':"
    "h='2*max(1,round(min(360,640/dar)))':out_color_matrix=bt709:out_range=tv,"
    "format=yuv420p,pad=1280:720:-1:-1,setsar=1,sidedata=delete";

std::string CodecName(const InputStream& stream) {
  return stream.codec.empty() ? "an unknown codec" : stream.codec;
}

std::string VideoConvertReason(const InputStream& video,
                               const std::string& format) {
  const std::string& codec = video.codec;
  if (codec != "h264" && codec != "hevc" && codec != "vp9" && codec != "av1") {
    return absl::StrCat("browsers do not play ", CodecName(video), " in MP4");
  }
  const std::string& pixels = video.pixel_format;
  if (pixels.empty()) return "its format does not show near the file's start";
  if (pixels != "yuv420p" && pixels != "yuvj420p" &&
      (pixels != "yuv420p10le" || codec == "h264")) {
    return absl::StrCat("browsers do not play ", codec, " in ", pixels);
  }
  if (video.reorders_frames &&
      (format == "avi" || format == "asf" || format == codec)) {
    return "the file does not say when each frame is shown";
  }
  return {};
}

std::string AudioConvertReason(const InputStream& audio) {
  const std::string& codec = audio.codec;
  if (codec == "aac" || codec == "opus" || codec == "flac") return {};
  return absl::StrCat("browsers do not play ", CodecName(audio), " in MP4");
}

// HDR needs ten bits, which browsers do not play in H.264.
bool NeedsHevc(const TranscodePlan& plan) {
  return plan.video->stream.IsHdr() && !plan.common_encoding;
}

// x264's CRF. Small pictures get a better one, as they are enlarged on screen.
const char* RateFactor(const TranscodePlan& plan) {
  const int height = plan.video->stream.height;
  if (plan.common_encoding || height > 576) return "19";
  return height > 288 ? "16" : "12";
}

std::string VideoFilters(const TranscodePlan& plan) {
  const InputStream& video = plan.video->stream;
  std::vector<std::string> filters;
  if (video.interlaced) filters.emplace_back("yadif=deint=interlaced");
  if (plan.repeat_frames_until.has_value()) {
    filters.push_back(absl::StrCat(
        "fps=", std::clamp(video.frames_per_second, 5.0, 60.0),
        ":start_time=0,tpad=stop_mode=clone:stop=-1,trim=end=",
        absl::ToInt64Milliseconds(*plan.repeat_frames_until), "ms"));
  }
  if (plan.common_encoding) {
    if (video.IsHdr()) filters.emplace_back(kToneMapFilter);
    filters.emplace_back(kCommonVideoFilters);
  } else {
    // 4:2:0 needs even sides. Browsers often ignore a full-range flag.
    filters.emplace_back("scale=2*ceil(iw/2):2*ceil(ih/2):out_range=tv");
    filters.emplace_back(NeedsHevc(plan) ? "format=yuv420p10le"
                                         : "format=yuv420p");
  }
  return absl::StrJoin(filters, ",");
}

Arguments ColorArguments(const TranscodePlan& plan) {
  const InputStream& video = plan.video->stream;
  if (plan.common_encoding) {
    return {"-color_primaries",
            "bt709",
            "-color_trc",
            "bt709",
            "-colorspace",
            "bt709",
            "-color_range",
            "tv",
            "-chroma_sample_location",
            "left"};
  }
  // Other colour tags are carried over from the frames. FFmpeg turns RGB into
  // YUV with the BT.601 matrix, and does not say so.
  for (const absl::string_view rgb : {"rgb", "bgr", "gbr", "pal8"}) {
    if (absl::StrContains(video.pixel_format, rgb)) {
      return {"-colorspace", "smpte170m"};
    }
  }
  return {};
}

void NoteOmittedTracks(const InputFile& input, TranscodePlan& plan) {
  std::map<std::string, int> counts;
  int audio_number = 0;
  for (const InputStream& stream : input.streams) {
    if (stream.type == "audio") ++audio_number;
    if (stream.cover_art ||
        (plan.video.has_value() && plan.video->stream.index == stream.index) ||
        (plan.audio.has_value() && plan.audio->stream.index == stream.index)) {
      continue;
    }
    if (stream.type == "audio") {
      plan.track_notices.push_back(absl::StrCat(
          "left out audio track ", audio_number, " (", CodecName(stream),
          stream.language.empty() ? "" : ", ", stream.language,
          "); --audio-track ", audio_number, " picks it"));
    } else if (stream.type == "video") {
      ++counts["further video track"];
    } else if (stream.type == "subtitle") {
      ++counts["subtitle track"];
    } else if (stream.type == "attachment") {
      ++counts["attachment"];
    } else {
      ++counts["timecode or metadata track"];
    }
  }
  for (const auto& [kind, count] : counts) {
    plan.track_notices.push_back(
        absl::StrCat("left out ", count, " ", kind, count == 1 ? "" : "s"));
  }
}

}  // namespace

absl::StatusOr<TranscodePlan> PlanTranscode(const InputFile& input,
                                            int audio_track,
                                            bool common_encoding) {
  TranscodePlan plan{.common_encoding = common_encoding};
  int audio_tracks = 0;
  for (const InputStream& stream : input.streams) {
    if (stream.cover_art) {
      if (!plan.cover_art.has_value()) plan.cover_art = stream;
    } else if (stream.type == "video" && stream.height > 0 &&
               !plan.video.has_value()) {
      plan.video = {stream, common_encoding
                                ? kCommonReason
                                : VideoConvertReason(stream, input.format)};
    } else if (stream.type == "audio" && ++audio_tracks == audio_track &&
               stream.channels > 0) {
      plan.audio = {
          stream, common_encoding ? kCommonReason : AudioConvertReason(stream)};
    }
  }
  if (audio_track < 1 || audio_track > std::max(audio_tracks, 1)) {
    return absl::InvalidArgumentError(
        absl::StrCat("there is no audio track ", audio_track, "; the file has ",
                     audio_tracks));
  }
  if (!plan.video.has_value() && !plan.audio.has_value()) {
    return absl::InvalidArgumentError("the file holds no video or audio");
  }
  NoteOmittedTracks(input, plan);
  return plan;
}

Arguments VideoArguments(const TranscodePlan& plan) {
  const InputStream& video = plan.video->stream;
  Arguments arguments = {"-map", absl::StrCat("0:", video.index)};
  if (plan.video->copied()) {
    Append(arguments, {"-c:v", "copy"});
    if (video.codec == "h264") Append(arguments, {"-tag:v", "avc1"});
    if (video.codec == "hevc") Append(arguments, {"-tag:v", "hvc1"});
    return arguments;
  }
  Append(arguments,
         {"-vf", VideoFilters(plan), "-fps_mode", "vfr", "-force_key_frames",
          kKeyframeRule, "-forced-idr", "1", "-threads", kEncoderThreads});
  // Otherwise frames are moved onto a guessed, constant rate.
  if (!plan.common_encoding && !plan.repeat_frames_until.has_value()) {
    Append(arguments, {"-enc_time_base", "-1"});
  }
  Append(arguments, ColorArguments(plan));
  if (NeedsHevc(plan)) {
    Append(arguments,
           {"-c:v", "libx265", "-preset", "ultrafast", "-crf", "18", "-tag:v",
            "hvc1", "-x265-params", "log-level=none:open-gop=0:info=0"});
  } else {
    Append(arguments, {"-c:v", "libx264", "-preset", "veryfast", "-crf",
                       RateFactor(plan), "-x264-params", kH264Parameters});
  }
  return arguments;
}

Arguments AudioArguments(const TranscodePlan& plan) {
  const InputStream& audio = plan.audio->stream;
  Arguments arguments = {"-map", absl::StrCat("0:", audio.index)};
  if (plan.audio->copied()) {
    Append(arguments, {"-c:a", "copy"});
    if (audio.codec == "aac") Append(arguments, {"-bsf:a", "aac_adtstoasc"});
    return arguments;
  }
  int channels = audio.channels <= 2 ? audio.channels : 6;
  int rate = audio.sample_rate == 44100 ? 44100 : 48000;
  if (plan.common_encoding) {
    channels = 2;
    rate = 48000;
  }
  const char* layout = channels == 1   ? "mono"
                       : channels == 2 ? "stereo"
                                       : "5.1";
  Append(arguments,
         {"-af",
          absl::StrCat(
              "aresample=", rate,
              ":async=1:min_hard_comp=0.02,aformat=channel_layouts=", layout),
          "-c:a", "aac", "-aac_coder", "fast", "-b:a",
          absl::StrCat(std::min(96 * channels, 448), "k")});
  return arguments;
}

std::vector<std::string> Notices(const TranscodePlan& plan) {
  std::vector<std::string> notices;
  if (plan.video.has_value() && !plan.video->copied()) {
    notices.push_back(absl::StrCat("converted the video to ",
                                   NeedsHevc(plan) ? "HEVC" : "H.264",
                                   " because ", plan.video->convert_reason));
  }
  if (plan.audio.has_value() && !plan.audio->copied()) {
    notices.push_back(absl::StrCat("converted the audio to AAC because ",
                                   plan.audio->convert_reason));
  }
  Append(notices, plan.track_notices);
  return notices;
}

}  // namespace segue::packager
