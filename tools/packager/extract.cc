#include "tools/packager/extract.h"

#include <algorithm>
#include <cstdio>
#include <fstream>
#include <set>
#include <utility>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "common/runtime/status.h"
#include "tools/packager/encodings.h"

namespace segue::packager {
namespace {

// Which packets an edit list hides is lost in MP4, but shows in FFmpeg's packet
// list, as a flag: "0, -512, 0, 512, 1830, 0x5a0c1b2e, F=0x5".
void MarkHidden(const std::string& packet_list, Track& video) {
  constexpr uint32_t kDiscard = 4;
  std::ifstream in(packet_list);
  auto sample = video.samples.begin();
  for (std::string line;
       sample != video.samples.end() && std::getline(in, line);) {
    if (absl::StartsWith(line, "#")) continue;
    for (absl::string_view field : absl::StrSplit(line, ',')) {
      uint32_t flags = 0;
      if (absl::ConsumePrefix(&field, " F=0x") &&
          absl::SimpleHexAtoi(field, &flags) && (flags & kDiscard) != 0) {
        sample->kind = SampleKind::kHidden;
      }
    }
    ++sample;
  }
}

Arguments Map(const TrackPlan& track) {
  return {"-map", absl::StrCat("0:", track.stream.index)};
}

// The files that FFmpeg writes. A path is empty if the file is not needed.
struct OutputPaths {
  std::string video;
  std::string audio;
  // These hold what copying into MP4 loses: the packets' flags, the codec
  // configurations after the first, and AAC's ADTS headers.
  std::string packet_list;
  std::string configuration_list;
  std::string adts;
};

OutputPaths ChooseOutputs(const InputFile& input, const TranscodePlan& plan,
                          const std::string& prefix) {
  const auto path_if = [&](bool needed, const char* name) {
    return needed ? prefix + name : "";
  };
  const bool reconfigurable = input.format == "mov" || input.format == "flv";
  return {.video = path_if(plan.video.has_value(), "video-track.mp4"),
          .audio = path_if(plan.audio.has_value(), "audio-track.mp4"),
          .packet_list = path_if(IsCopied(plan.video) && input.format == "mov",
                                 "packets.txt"),
          .configuration_list = path_if(
              reconfigurable && (IsCopied(plan.video) || IsCopied(plan.audio)),
              "configurations.txt"),
          .adts = path_if(!reconfigurable && input.format != "matroska" &&
                              IsCopied(plan.audio) &&
                              plan.audio->stream.codec == "aac",
                          "audio.aac")};
}

Arguments OutputArguments(const TranscodePlan& plan, const OutputPaths& paths) {
  Arguments outputs;
  if (plan.video.has_value()) {
    Append(outputs, VideoArguments(plan));
    // HLS playlists tell HDR from the `colr` box.
    Append(outputs, TrackOutput(paths.video, plan.video->stream.IsHdr()));
    if (!paths.packet_list.empty()) {
      Append(outputs, Map(*plan.video));
      Append(outputs,
             {"-c", "copy", "-f", "framecrc", FileUrl(paths.packet_list)});
    }
  }
  if (plan.audio.has_value()) {
    Append(outputs, AudioArguments(plan));
    Append(outputs, TrackOutput(paths.audio, false));
    if (!paths.adts.empty()) {
      Append(outputs, Map(*plan.audio));
      // This muxer logs an error if timestamps overlap, so it gets new ones.
      Append(outputs, {"-c", "copy", "-bsf", "setts=ts=N/TB", "-f", "data",
                       FileUrl(paths.adts)});
    }
  }
  if (!paths.configuration_list.empty()) {
    for (const auto* track : {&plan.video, &plan.audio}) {
      if (track->has_value() && (*track)->copied()) {
        Append(outputs, Map(**track));
      }
    }
    // A configuration starts at a keyframe, so other packets need no hashing.
    Append(outputs, {"-c", "copy", "-bsf", "noise=amount=0:drop=not(key)", "-f",
                     "framehash", "-hash", "adler32",
                     FileUrl(paths.configuration_list)});
  }
  return outputs;
}

absl::Status FindFormatChanges(const TranscodePlan& plan,
                               const OutputPaths& paths, Extraction& result) {
  const Tracks& tracks = result.tracks;
  std::set<int> reconfigured;
  if (!paths.configuration_list.empty()) {
    std::ifstream list(paths.configuration_list);
    reconfigured = StreamsWithNewConfiguration(list);
  }
  if (IsCopied(plan.video) && tracks.video_encoding.has_value()) {
    result.video_change =
        FindVideoFormatChange(*tracks.video_encoding, tracks.video);
    result.video_change.found |= reconfigured.contains(0);
  }
  if (IsCopied(plan.audio) && tracks.audio_encoding.has_value()) {
    result.audio_changes =
        reconfigured.contains(IsCopied(plan.video) ? 1 : 0) ||
        AudioFormatChanges(*tracks.audio_encoding, tracks.audio);
  }
  if (!paths.adts.empty()) {
    ASSIGN_OR_RETURN(const MediaFile adts, MediaFile::Open(paths.adts));
    result.audio_changes |= AdtsFormatChanges(adts);
  }
  return absl::OkStatus();
}

// An output that makes FFmpeg read these streams, and keeps nothing of them.
Arguments ReadOnlyOutput(const std::vector<int>& streams) {
  Arguments output;
  if (streams.empty()) return output;
  for (const int stream : streams) {
    Append(output, {"-map", absl::StrCat("0:", stream)});
  }
  Append(output,
         {"-c", "copy", "-bsf", "noise=amount=0:drop=1", "-f", "null", "-"});
  return output;
}

// The MP4 demuxer flags a partial frame, and Matroska's drops it. Others may
// pass it on like any frame.
bool DropsPartialFrames(const InputFile& input) {
  return input.format == "mov" || input.format == "matroska";
}

absl::StatusOr<Extraction> ReadOutputs(const InputFile& input,
                                       const TranscodePlan& plan,
                                       const OutputPaths& paths,
                                       const FfmpegResult& log) {
  Extraction result{.log = log};
  if (!log.succeeded) return result;
  Tracks& tracks = result.tracks;
  if (plan.video.has_value()) {
    ASSIGN_OR_RETURN(tracks.video, ReadScratchTrack(paths.video));
    if (!paths.packet_list.empty()) MarkHidden(paths.packet_list, tracks.video);
    tracks.video_encoding =
        ReadVideoEncoding(tracks.video.sample_entry, tracks.video.geometry);
  }
  if (plan.audio.has_value()) {
    ASSIGN_OR_RETURN(tracks.audio, ReadScratchTrack(paths.audio));
    tracks.audio_encoding = ReadAudioEncoding(tracks.audio.sample_entry);
  }
  if (plan.salvage) TrimTruncatedEnd(!DropsPartialFrames(input), tracks);
  RETURN_IF_ERROR(FindFormatChanges(plan, paths, result));
  return result;
}

void Remove(const OutputPaths& paths) {
  for (const auto* path : {&paths.video, &paths.audio, &paths.packet_list,
                           &paths.configuration_list, &paths.adts}) {
    if (!path->empty()) std::remove(path->c_str());
  }
}

}  // namespace

// Fragments, so that FFmpeg's memory stays flat, with each sample's own time
// and no edit list. "experimental" admits FLAC and Dolby Vision. Unless
// `always_tag_colors`, FFmpeg writes a `colr` box only if it knows every tag.
Arguments TrackOutput(const std::string& path, bool always_tag_colors) {
  return {"-map_metadata",
          "-1",
          "-map_chapters",
          "-1",
          "-write_tmcd",
          "0",
          "-strict",
          "experimental",
          "-flags",
          "+bitexact",
          "-avoid_negative_ts",
          "disabled",
          "-output_ts_offset",
          absl::StrCat(kOriginTicks / mp4::kTicksPerSecond),
          "-use_editlist",
          "0",
          "-video_track_timescale",
          absl::StrCat(mp4::kTicksPerSecond),
          "-frag_duration",
          "4000000",
          "-frag_size",
          "2000000",
          "-movflags",
          absl::StrCat("delay_moov+frag_discont+default_base_moof+skip_trailer",
                       always_tag_colors ? "+write_colr" : ""),
          "-f",
          "mp4",
          FileUrl(path)};
}

absl::StatusOr<Track> ReadScratchTrack(const std::string& path) {
  ASSIGN_OR_RETURN(MediaFile file, MediaFile::OpenAndUnlink(path));
  return ReadTrack(std::move(file));
}

absl::StatusOr<Extraction> Extract(const InputFile& input,
                                   const TranscodePlan& plan,
                                   const std::string& scratch_dir,
                                   const TimeCallback& progress) {
  absl::StatusOr<Extraction> result;
  RETURN_IF_ERROR(ExtractEach(
      input, {plan}, scratch_dir, progress,
      [&](const TranscodePlan&, absl::StatusOr<Extraction> extraction) {
        result = std::move(extraction);
        return absl::OkStatus();
      }));
  return result;
}

absl::Status ExtractEach(
    const InputFile& input, const std::vector<TranscodePlan>& plans,
    const std::string& scratch_dir, const TimeCallback& progress,
    const std::function<absl::Status(const TranscodePlan&,
                                     absl::StatusOr<Extraction>)>& take) {
  std::vector<OutputPaths> paths;
  Arguments outputs;
  for (const TranscodePlan& plan : plans) {
    paths.push_back(ChooseOutputs(
        input, plan, absl::StrCat(scratch_dir, "/", paths.size(), "-")));
    Append(outputs, OutputArguments(plan, paths.back()));
  }
  Append(outputs, ReadOnlyOutput(plans.front().timing_streams));
  const absl::Cleanup remove_outputs = [&] {
    std::for_each(paths.begin(), paths.end(), Remove);
  };
  // Frame threads would each hold pictures of their own.
  Arguments input_options = {"-thread_type", "slice"};
  if (plans.front().salvage && DropsPartialFrames(input)) {
    Append(input_options, {"-fflags", "+discardcorrupt"});
  }
  ASSIGN_OR_RETURN(const FfmpegResult log,
                   RunFfmpeg(input_options, input.path, outputs, progress));
  for (size_t i = 0; i < plans.size(); ++i) {
    RETURN_IF_ERROR(
        take(plans[i], ReadOutputs(input, plans[i], paths[i], log)));
  }
  return absl::OkStatus();
}

bool ReviseCopiedAudio(const Extraction& extraction, TrackPlan& audio) {
  if (extraction.audio_changes) {
    audio.convert_reason = "its sound format changes midway";
    // The probe may have seen only a stretch in mono.
    audio.stream.channels = std::max(audio.stream.channels, 2);
  } else if (!extraction.tracks.audio_encoding.has_value()) {
    audio.convert_reason =
        absl::StrCat("browsers do not play its channel layout or variety of ",
                     audio.stream.codec);
  }
  return !audio.copied();
}

}  // namespace segue::packager
