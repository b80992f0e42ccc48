#include "tools/packager/transcode_plan.h"

#include <algorithm>
#include <map>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "common/model/clip_summary.h"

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
    "format=yuv420p,pad=1280:720:-1:-1,setsar=1,sidedata=delete,"
    "setparams=range=tv:color_primaries=bt709:color_trc=bt709:colorspace=bt709";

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
  if (video.interlaced && codec == "h264") return kInterlacedReason;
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

bool IsRgb(const InputStream& video) {
  for (const absl::string_view rgb : {"rgb", "bgr", "gbr", "pal8"}) {
    if (absl::StrContains(video.pixel_format, rgb)) return true;
  }
  return false;
}

// Gives every frame the size and shape that the probe found. If those change
// later in the file, the picture is fitted inside black bars.
std::string KeepShapeFilters(const TranscodePlan& plan) {
  const InputStream& video = plan.video->stream;
  // 4:2:0 needs even sides.
  int64_t width = int64_t{video.width} + video.width % 2;
  int64_t height = int64_t{video.height} + video.height % 2;
  double aspect = (video.pixel_aspect > 0 ? video.pixel_aspect : 1) *
                  video.width / video.height;
  // FFmpeg turns the picture upright before these filters.
  if (video.rotated) {
    std::swap(width, height);
    aspect = 1 / aspect;
  }
  // Browsers often ignore a full-range flag. Colour tags are carried over from
  // the frames, but FFmpeg 5.1 sets none for the matrix that it applies to RGB.
  return absl::StrFormat(
      "scale=w='2*max(1,round(%1$d/2*min(1,dar/%3$.12f)))':"
      "h='2*max(1,round(%2$d/2*min(1,%3$.12f/dar)))':out_range=tv%4$s,"
      "format=%5$s,pad=%1$d:%2$d:-1:-1,setsar=sar=%6$.12f:max=65535%7$s",
      width, height, aspect, IsRgb(video) ? ":out_color_matrix=bt601" : "",
      NeedsHevc(plan) ? "yuv420p10le" : "yuv420p", aspect * height / width,
      IsRgb(video) ? ",setparams=colorspace=smpte170m" : "");
}

std::string VideoFilters(const TranscodePlan& plan) {
  const InputStream& video = plan.video->stream;
  std::vector<std::string> filters;
  // MPEG-2 can turn interlaced at any frame. Progressive frames pass unchanged.
  if (video.interlaced || video.codec == "mpeg2video") {
    filters.emplace_back("yadif=deint=interlaced");
  }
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
    filters.push_back(KeepShapeFilters(plan));
  }
  return absl::StrJoin(filters, ",");
}

absl::Status NoDecoderError(const InputStream& stream) {
  return absl::InvalidArgumentError(absl::StrCat("FFmpeg cannot decode the ",
                                                 stream.type, ", which is in ",
                                                 CodecName(stream)));
}

// Returns why the track cannot be one more alternate, or "" if it can.
std::string AlternateObstacle(const InputStream& audio,
                              const TranscodePlan& plan) {
  if (!audio.has_decoder) return "which FFmpeg cannot decode";
  if (audio.empty || audio.channels == 0 || audio.sample_rate == 0) {
    return "which is empty";
  }
  if (!plan.audio.has_value()) return "as the default track is empty";
  if (audio.program != plan.audio->stream.program) {
    return "which belongs to another programme";
  }
  if (std::ssize(plan.alternates) + 1 == kMaxAudioTracks) {
    return absl::StrCat("as a clip holds at most ", kMaxAudioTracks);
  }
  return {};
}

void PlanAlternates(const InputFile& input, TranscodePlan& plan) {
  for (const InputStream& stream : input.streams) {
    if (stream.type != "audio" ||
        (plan.audio.has_value() && plan.audio->stream.index == stream.index)) {
      continue;
    }
    if (const std::string why = AlternateObstacle(stream, plan); !why.empty()) {
      plan.track_notices.push_back(
          absl::StrCat("left out ", AudioTrackName(input, stream), ", ", why));
    } else {
      plan.alternates.push_back({stream, plan.common_encoding
                                             ? kCommonReason
                                             : AudioConvertReason(stream)});
    }
  }
  if (plan.alternates.empty() || input.format == "mov" ||
      input.format == "matroska") {
    return;
  }
  if (plan.video.has_value()) {
    plan.timing_streams.push_back(plan.video->stream.index);
  }
  plan.timing_streams.push_back(plan.audio->stream.index);
  for (const TrackPlan& alternate : plan.alternates) {
    plan.timing_streams.push_back(alternate.stream.index);
  }
}

void NoteOmittedTracks(const InputFile& input, TranscodePlan& plan) {
  std::map<std::string, int> counts;
  // An MP4 holds the titles of its chapters in a track.
  bool has_chapter_track = input.format == "mov" && !input.chapters.empty();
  for (const InputStream& stream : input.streams) {
    if (stream.cover_art || stream.type == "audio" ||
        stream.type == "subtitle" ||
        (plan.video.has_value() && plan.video->stream.index == stream.index)) {
      continue;
    }
    if (has_chapter_track && stream.codec == "bin_data") {
      has_chapter_track = false;
    } else if (stream.type == "video" && stream.empty) {
      ++counts["empty video track"];
    } else if (stream.type == "video") {
      ++counts[stream.has_decoder ? "further video track"
                                  : "undecodable video track"];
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
                                            std::optional<int> audio_track,
                                            bool common_encoding) {
  TranscodePlan plan{.common_encoding = common_encoding,
                     .salvage = input.truncated};
  int audio_tracks = 0;
  const InputStream* undecodable_video = nullptr;
  const InputStream* undecodable_audio = nullptr;
  for (const InputStream& stream : input.streams) {
    if (stream.type == "audio") ++audio_tracks;
    if (stream.empty) continue;
    if (stream.cover_art) {
      if (!plan.cover_art.has_value()) plan.cover_art = stream;
    } else if (stream.type == "video" && stream.width > 0 &&
               stream.height > 0 && !plan.video.has_value()) {
      if (!stream.has_decoder) {
        undecodable_video = &stream;
        continue;
      }
      plan.video = {stream, common_encoding
                                ? kCommonReason
                                : VideoConvertReason(stream, input.format)};
    } else if (stream.type == "audio" && !plan.audio.has_value() &&
               audio_track.value_or(audio_tracks) == audio_tracks) {
      if (!stream.has_decoder) {
        undecodable_audio = &stream;
      } else if (stream.channels > 0) {
        plan.audio = {stream, common_encoding ? kCommonReason
                                              : AudioConvertReason(stream)};
      }
    }
  }
  if (audio_track.has_value() &&
      (*audio_track < 1 || *audio_track > std::max(audio_tracks, 1))) {
    return absl::InvalidArgumentError(
        absl::StrCat("there is no audio track ", *audio_track,
                     "; the file has ", audio_tracks));
  }
  if (undecodable_video != nullptr && !plan.video.has_value()) {
    return NoDecoderError(*undecodable_video);
  }
  if (undecodable_audio != nullptr && !plan.audio.has_value() &&
      (audio_track.has_value() || !plan.video.has_value())) {
    return NoDecoderError(*undecodable_audio);
  }
  if (!plan.video.has_value() && !plan.audio.has_value()) {
    return absl::InvalidArgumentError("the file holds no video or audio");
  }
  PlanAlternates(input, plan);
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
  if (NeedsHevc(plan)) {
    Append(arguments,
           {"-c:v", "libx265", "-preset", "ultrafast", "-crf", "18", "-tag:v",
            "hvc1", "-x265-params", "log-level=none:open-gop=0:info=0"});
  } else {
    // FFmpeg 7.1 takes the chroma position from the frames, whatever its own
    // option says.
    const std::string parameters = absl::StrCat(
        kH264Parameters, plan.common_encoding ? ":chromaloc=0" : "");
    Append(arguments, {"-c:v", "libx264", "-preset", "veryfast", "-crf",
                       RateFactor(plan), "-x264-params", parameters});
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
  if (plan.small_audio) channels = std::min(channels, 2);
  const char* layout = channels == 1   ? "mono"
                       : channels == 2 ? "stereo"
                                       : "5.1";
  Append(arguments,
         {"-af",
          absl::StrCat(
              "aresample=", rate,
              ":async=1:min_hard_comp=0.02,aformat=channel_layouts=", layout),
          "-c:a", "aac", "-aac_coder", "fast", "-b:a",
          absl::StrCat(plan.small_audio ? 128 : std::min(96 * channels, 448),
                       "k")});
  return arguments;
}

std::string AudioTrackName(const InputFile& input, const InputStream& audio) {
  const auto number = std::count_if(input.streams.begin(), input.streams.end(),
                                    [&](const InputStream& other) {
                                      return other.type == "audio" &&
                                             other.index <= audio.index;
                                    });
  return absl::StrCat("audio track ", number, " (", CodecName(audio),
                      audio.language.empty() ? "" : ", ", audio.language, ")");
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
