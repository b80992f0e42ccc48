#include "tools/packager/extract.h"

#include <cstdio>
#include <fstream>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "common/runtime/status.h"
#include "tools/packager/encodings.h"

namespace segue::packager {
namespace {

// Fragments, so that FFmpeg's memory stays flat, with each sample's own time
// and no edit list. "experimental" admits FLAC and Dolby Vision.
Arguments TrackOutput(const std::string& path) {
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
          "delay_moov+frag_discont+default_base_moof+skip_trailer",
          "-f",
          "mp4",
          FileUrl(path)};
}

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
  std::remove(packet_list.c_str());
}

absl::StatusOr<Track> ReadScratchTrack(const std::string& path) {
  ASSIGN_OR_RETURN(MediaFile file, MediaFile::OpenAndUnlink(path));
  return ReadTrack(std::move(file));
}

}  // namespace

absl::StatusOr<Extraction> Extract(const InputFile& input,
                                   const TranscodePlan& plan,
                                   const std::string& scratch_dir,
                                   const TimeCallback& progress) {
  const std::string video_path = scratch_dir + "/video-track.mp4";
  const std::string audio_path = scratch_dir + "/audio-track.mp4";
  const std::string packet_list = scratch_dir + "/packets.txt";
  const bool may_hide_pictures =
      plan.video.has_value() && plan.video->copied() && input.format == "mov";
  Arguments outputs;
  if (plan.video.has_value()) {
    Append(outputs, VideoArguments(plan));
    Append(outputs, TrackOutput(video_path));
  }
  if (plan.audio.has_value()) {
    Append(outputs, AudioArguments(plan));
    Append(outputs, TrackOutput(audio_path));
  }
  if (may_hide_pictures) {
    Append(outputs, {"-map", absl::StrCat("0:", plan.video->stream.index), "-c",
                     "copy", "-f", "framecrc", FileUrl(packet_list)});
  }

  Extraction result;
  // Frame threads would each hold pictures of their own.
  ASSIGN_OR_RETURN(result.log, RunFfmpeg({"-thread_type", "slice"}, input.path,
                                         outputs, progress));
  if (!result.log.succeeded) return result;
  Tracks& tracks = result.tracks;
  if (plan.video.has_value()) {
    ASSIGN_OR_RETURN(tracks.video, ReadScratchTrack(video_path));
    if (may_hide_pictures) MarkHidden(packet_list, tracks.video);
    tracks.video_encoding =
        ReadVideoEncoding(tracks.video.sample_entry, tracks.video.geometry);
  }
  if (plan.audio.has_value()) {
    ASSIGN_OR_RETURN(tracks.audio, ReadScratchTrack(audio_path));
    tracks.audio_encoding = ReadAudioEncoding(tracks.audio.sample_entry);
  }
  return result;
}

}  // namespace segue::packager
