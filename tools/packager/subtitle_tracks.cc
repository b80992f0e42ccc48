#include "tools/packager/subtitle_tracks.h"

#include <algorithm>
#include <cstdio>
#include <utility>
#include <vector>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_cat.h"
#include "common/model/clip_summary.h"
#include "common/model/web_vtt.h"
#include "common/runtime/status.h"
#include "common/runtime/text_file.h"
#include "tools/packager/titles.h"
#include "tools/subtitles/language.h"
#include "tools/subtitles/packets.h"

namespace segue::packager {
namespace {

std::string TooMany() {
  return absl::StrCat("a clip may have at most ", kMaxSubtitleTracks,
                      " subtitle tracks");
}

std::string TooLarge() {
  return absl::StrCat("it is larger than the ", kMaxAttachmentBytes >> 20,
                      " MiB that a track may be");
}

// Adds tracks to a package, and notices about them.
class TrackAdder {
 public:
  TrackAdder(absl::Duration duration, Package& package)
      : end_(absl::Ceil(duration, absl::Milliseconds(1))), package_(package) {}

  // Takes cues on the clip's timeline, and trims them to the clip. `track`
  // needs no id. `name` stands for it in notices.
  void Add(const std::string& name, v1::SubtitleTrack track,
           std::vector<TextCue> cues) {
    if (room() <= 0) return LeaveOut(name, TooMany());
    if (cues.empty()) return LeaveOut(name, "it has no text to show");
    const auto late = static_cast<int>(std::erase_if(
        cues, [this](const TextCue& cue) { return cue.from >= end_; }));
    for (TextCue& cue : cues) {
      cue.from = std::max(cue.from, absl::ZeroDuration());
      cue.until = std::min(cue.until, end_);
    }
    std::erase_if(cues,
                  [](const TextCue& cue) { return cue.until <= cue.from; });
    if (cues.empty()) return LeaveOut(name, "none of it is within the clip");
    std::string text = WriteWebVtt(cues);
    if (std::ssize(text) > kMaxAttachmentBytes) {
      return LeaveOut(name, TooLarge());
    }
    if (late > 0) {
      Note(name, absl::StrCat("left out ", subtitles::CountOfCues(late),
                              " after the clip's end"));
    }
    track.set_id(FreeId(track.language()));
    package_.subtitles.push_back({std::move(track), std::move(text)});
  }

  void Note(absl::string_view name, absl::string_view notice) {
    package_.notices.push_back(absl::StrCat(name, ": ", notice));
  }

  void LeaveOut(absl::string_view name, absl::string_view why) {
    package_.notices.push_back(
        absl::StrCat("left out ", name, " because ", why));
  }

  int room() const {
    return kMaxSubtitleTracks - static_cast<int>(package_.subtitles.size());
  }

 private:
  std::string FreeId(const std::string& language) const {
    for (TrackIds ids;;) {
      std::string id = ids.Next(language);
      const auto has_it = [&id](const Subtitles& other) {
        return other.track.id() == id;
      };
      if (std::ranges::none_of(package_.subtitles, has_it)) return id;
    }
  }

  const absl::Duration end_;
  Package& package_;
};

struct EmbeddedTrack {
  const InputStream* stream = nullptr;
  std::string name;
  // FFmpeg writes the packets' times to one file, and their bytes to another.
  std::string list_path;
  std::string data_path;
};

bool IsPictures(absl::string_view codec) {
  return codec == "hdmv_pgs_subtitle" || codec == "dvd_subtitle" ||
         codec == "dvb_subtitle" || codec == "xsub";
}

std::vector<EmbeddedTrack> ChooseTracks(const InputFile& input,
                                        const std::string& scratch_dir,
                                        TrackAdder& adder) {
  std::vector<EmbeddedTrack> tracks;
  int number = 0;
  for (const InputStream& stream : input.streams) {
    if (stream.type != "subtitle") continue;
    const std::string name =
        absl::StrCat("subtitle track ", ++number, " (",
                     stream.codec.empty() ? "an unknown codec" : stream.codec,
                     stream.language.empty() ? "" : ", ", stream.language, ")");
    if (!subtitles::CanReadPackets(stream.codec)) {
      adder.LeaveOut(name, absl::StrCat(IsPictures(stream.codec)
                                            ? "it is pictures, not text"
                                            : "Segue cannot read its format",
                                        "; --subtitles adds a text file"));
    } else if (std::ssize(tracks) >= adder.room()) {
      adder.LeaveOut(name, TooMany());
    } else {
      const std::string path = absl::StrCat(scratch_dir, "/subtitles-", number);
      tracks.push_back({&stream, name, path + ".txt", path + ".bin"});
    }
  }
  return tracks;
}

// The packets keep the container's own timestamps.
absl::StatusOr<FfmpegResult> CopyPackets(
    const InputFile& input, const std::vector<EmbeddedTrack>& tracks,
    const TimeCallback& progress) {
  Arguments outputs;
  for (const EmbeddedTrack& track : tracks) {
    // FFmpeg stops just past the limit, where ReadSmallFile() refuses the file.
    const Arguments copy = {"-map", absl::StrCat("0:", track.stream->index),
                            "-c",   "copy",
                            "-fs",  absl::StrCat(kMaxTextFileBytes + 1)};
    Append(outputs, copy);
    Append(outputs, {"-f", "framecrc", FileUrl(track.list_path)});
    Append(outputs, copy);
    Append(outputs, {"-f", "data", FileUrl(track.data_path)});
  }
  const TimeCallback from_start = [&](absl::Duration done) {
    return progress(done - input.start_time);
  };
  const Arguments options = {"-copyts", "-fflags", "+discardcorrupt"};
  if (input.format == "mov") {
    // FFmpeg's full handling of edit lists moves a cut that falls within a cue
    // to the cue's end, and so mistimes the whole track. Its simple handling is
    // exact, but only for a single edit.
    Arguments simple = options;
    Append(simple, {"-advanced_editlist", "0"});
    ASSIGN_OR_RETURN(FfmpegResult log,
                     RunFfmpeg(simple, input.path, outputs, from_start));
    if (!log.input_has_several_edits) return log;
  }
  return RunFfmpeg(options, input.path, outputs, from_start);
}

absl::StatusOr<subtitles::Cues> ReadCues(const EmbeddedTrack& track,
                                         absl::Duration start,
                                         const std::string& encoding) {
  subtitles::Packets packets{.codec = track.stream->codec};
  absl::StatusOr<std::string> list = ReadSmallFile(track.list_path);
  absl::StatusOr<std::string> data = ReadSmallFile(track.data_path);
  for (const absl::Status& status : {list.status(), data.status()}) {
    if (absl::IsInvalidArgument(status)) {
      return absl::InvalidArgumentError(TooLarge());
    }
    RETURN_IF_ERROR(status);
  }
  packets.list = *std::move(list);
  packets.data = *std::move(data);
  return subtitles::ReadPackets(packets, start, encoding);
}

void AddEmbedded(const EmbeddedTrack& embedded, absl::Duration start,
                 const std::string& encoding, TrackAdder& adder) {
  absl::StatusOr<subtitles::Cues> cues = ReadCues(embedded, start, encoding);
  if (!cues.ok()) return adder.LeaveOut(embedded.name, cues.status().message());
  for (const std::string& notice : cues->notices) {
    adder.Note(embedded.name, notice);
  }
  const InputStream& stream = *embedded.stream;
  v1::SubtitleTrack track;
  track.set_language(LanguageTag(stream.language).value_or(kUnknownLanguage));
  const FittedTitle title = FitTitle(stream.title);
  if (title.shortened) adder.Note(embedded.name, "shortened its title");
  track.set_title(title.text);
  track.set_forced(stream.forced);
  adder.Add(embedded.name, std::move(track), std::move(cues->list));
}

}  // namespace

void AddSidecars(const std::vector<subtitles::Sidecar>& sidecars,
                 absl::Duration start, absl::Duration duration,
                 Package& package) {
  const absl::Duration shift =
      absl::Floor(start + absl::Microseconds(500), absl::Milliseconds(1));
  TrackAdder adder(duration, package);
  for (const subtitles::Sidecar& sidecar : sidecars) {
    std::vector<TextCue> cues = sidecar.cues.list;
    for (TextCue& cue : cues) {
      cue.from -= shift;
      cue.until -= shift;
    }
    v1::SubtitleTrack track;
    track.set_language(sidecar.language);
    track.set_forced(sidecar.forced);
    adder.Add(sidecar.path, std::move(track), std::move(cues));
  }
}

absl::Status AddSubtitles(const InputFile& input,
                          const std::vector<subtitles::Sidecar>& sidecars,
                          const std::string& encoding, absl::Duration duration,
                          const std::string& scratch_dir,
                          const TimeCallback& progress, Package& package) {
  // The container's timestamp of the clip's time 0.
  const absl::Duration start = input.start_time + package.input_start;
  // Sound before a container's time 0 only primes the decoder.
  const absl::Duration shown_from =
      std::max(input.start_time, absl::ZeroDuration());
  AddSidecars(sidecars, start - shown_from, duration, package);

  TrackAdder adder(duration, package);
  const std::vector<EmbeddedTrack> tracks =
      ChooseTracks(input, scratch_dir, adder);
  if (tracks.empty()) return absl::OkStatus();
  const absl::Cleanup remove_files = [&tracks] {
    for (const EmbeddedTrack& track : tracks) {
      std::remove(track.list_path.c_str());
      std::remove(track.data_path.c_str());
    }
  };
  ASSIGN_OR_RETURN(const FfmpegResult log,
                   CopyPackets(input, tracks, progress));
  for (const EmbeddedTrack& track : tracks) {
    if (log.succeeded) {
      AddEmbedded(track, start, encoding, adder);
    } else {
      adder.LeaveOut(track.name, "FFmpeg cannot read it: " + log.first_error);
    }
  }
  return absl::OkStatus();
}

}  // namespace segue::packager
