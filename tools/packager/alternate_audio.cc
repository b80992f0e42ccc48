#include "tools/packager/alternate_audio.h"

#include <cstdio>
#include <deque>
#include <map>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "common/model/clip_index.h"
#include "common/mp4/init_segment.h"
#include "common/mp4/timescale.h"
#include "common/runtime/status.h"
#include "tools/packager/clip_writer.h"
#include "tools/packager/decode_check.h"
#include "tools/packager/extract.h"
#include "tools/packager/titles.h"
#include "tools/subtitles/language.h"

namespace segue::packager {
namespace {

// Tracks commonly differ in length by less than this, which is not reported.
constexpr absl::Duration kNotableCut = absl::Seconds(1);

// Each plan has one sound track and no video.
using Pass = std::vector<TranscodePlan>;

class AlternateWriter {
 public:
  // A track that was left out has no `package`, and a notice that says why.
  struct Outcome {
    std::optional<Package> package;
    std::vector<std::string> notices;
  };

  AlternateWriter(const InputFile& input, const Timeline& timeline,
                  const std::string& scratch_dir, const TimeCallback& progress)
      : input_(input),
        timeline_(timeline),
        scratch_dir_(scratch_dir),
        progress_(progress) {}

  // Returns each track's outcome by its stream's index. This ends, since a
  // track is tried again only alone, or converted after it was copied.
  absl::StatusOr<std::map<int, Outcome>> Run(Pass all) {
    passes_.push_back(std::move(all));
    while (!passes_.empty()) {
      const Pass pass = std::move(passes_.front());
      passes_.pop_front();
      RETURN_IF_ERROR(ExtractEach(
          input_, pass, scratch_dir_, progress_,
          [&](const TranscodePlan& plan, absl::StatusOr<Extraction> extracted) {
            return Take(plan, pass.size() == 1, std::move(extracted));
          }));
      if (!to_convert_.empty()) {
        passes_.push_back(std::exchange(to_convert_, {}));
      }
    }
    return std::move(outcomes_);
  }

 private:
  absl::Status Take(TranscodePlan plan, bool alone,
                    absl::StatusOr<Extraction> extraction) {
    TrackPlan& audio = *plan.audio;
    if (extraction.ok() && !extraction->log.succeeded && !alone) {
      // Any one track can fail a shared pass.
      passes_.push_back({std::move(plan)});
    } else if (!extraction.ok() || !extraction->log.succeeded) {
      ConvertOrLeaveOut(std::move(plan), "it cannot be copied into MP4");
    } else if (extraction->tracks.audio.samples.empty()) {
      LeaveOut(audio, "is empty");
    } else if (audio.copied() && ReviseCopiedAudio(*extraction, audio)) {
      to_convert_.push_back(std::move(plan));
    } else if (!extraction->tracks.audio_encoding.has_value()) {
      LeaveOut(audio, "FFmpeg cannot convert");
    } else {
      return Write(std::move(plan), std::move(extraction->tracks));
    }
    return absl::OkStatus();
  }

  absl::Status Write(TranscodePlan plan, Tracks tracks) {
    const TrackPlan& audio = *plan.audio;
    const absl::Duration cut =
        mp4::FromTicks(tracks.audio.samples.back().ticks -
                       timeline_.start_ticks - timeline_.end_ticks);
    const std::optional<Timeline> aligned = AlignAlternate(timeline_, tracks);
    if (!aligned.has_value()) {
      LeaveOut(audio, "lies wholly outside the clip");
      return absl::OkStatus();
    }
    Package package{.video_path = absl::StrCat(scratch_dir_, "/sound-",
                                               audio.stream.index, ".mp4")};
    ASSIGN_OR_RETURN(
        package.index,
        WriteClip(tracks, *aligned, package.video_path,
                  [this](double) { return progress_(absl::ZeroDuration()); }));
    tracks = Tracks();
    if (audio.copied()) {
      ASSIGN_OR_RETURN(const ClipIndex index,
                       ClipIndex::FromProto(package.index));
      ASSIGN_OR_RETURN(
          const DecodeReport report,
          DecodeAfterJumps(index, package.video_path, scratch_dir_, progress_));
      if (report.fails()) {
        std::remove(package.video_path.c_str());
        ConvertOrLeaveOut(std::move(plan), "some of it does not decode");
        return absl::OkStatus();
      }
    }
    package.summary.set_mime_type(mp4::MimeType(mp4::TracksOf(package.index)));
    Outcome& outcome = outcomes_[audio.stream.index];
    outcome.package = std::move(package);
    const std::string name = AudioTrackName(input_, audio.stream);
    if (!audio.copied()) {
      outcome.notices.push_back(absl::StrCat(
          "converted ", name, " to AAC because ", audio.convert_reason));
    }
    if (cut > kNotableCut) {
      outcome.notices.push_back(absl::StrFormat(
          "left out the last %.1f s of %s, which outlasts the clip",
          absl::ToDoubleSeconds(cut), name));
    }
    return absl::OkStatus();
  }

  void ConvertOrLeaveOut(TranscodePlan plan, const char* reason) {
    if (!plan.audio->copied()) {
      return LeaveOut(*plan.audio, "FFmpeg cannot convert");
    }
    plan.audio->convert_reason = reason;
    to_convert_.push_back(std::move(plan));
  }

  void LeaveOut(const TrackPlan& audio, absl::string_view why) {
    outcomes_[audio.stream.index].notices.push_back(absl::StrCat(
        "left out ", AudioTrackName(input_, audio.stream), ", which ", why));
  }

  const InputFile& input_;
  const Timeline& timeline_;
  const std::string& scratch_dir_;
  const TimeCallback& progress_;
  std::deque<Pass> passes_;
  Pass to_convert_;
  std::map<int, Outcome> outcomes_;
};

// Some cameras record each side of a stereo pair as a track without a title.
std::string TitleOf(const InputStream& stream) {
  if (!stream.title.empty()) return stream.title;
  if (stream.channel_layout == "1 channels (FL)") return "Left";
  return stream.channel_layout == "1 channels (FR)" ? "Right" : "";
}

void List(const InputFile& input, const InputStream& stream, uint32_t channels,
          TrackIds& ids, Package& package) {
  v1::AudioTrack& track = *package.summary.add_audio_tracks();
  track.set_language(LanguageTag(stream.language).value_or(kUnknownLanguage));
  track.set_id(ids.Next(track.language()));
  track.set_channels(channels);
  const FittedTitle title = FitTitle(TitleOf(stream));
  track.set_title(title.text);
  if (title.shortened) {
    package.notices.push_back(
        absl::StrCat("shortened the title of ", AudioTrackName(input, stream)));
  }
}

}  // namespace

absl::Status AddSoundTracks(const InputFile& input, const TranscodePlan& plan,
                            const Timeline& timeline,
                            const std::string& scratch_dir,
                            const TimeCallback& progress, Package& package) {
  if (!plan.audio.has_value()) {
    // The chosen track was empty, and an alternate needs a default.
    for (const TrackPlan& other : plan.alternates) {
      package.notices.push_back(
          absl::StrCat("left out ", AudioTrackName(input, other.stream),
                       ", as the default track is empty"));
    }
    return absl::OkStatus();
  }
  TrackIds ids;
  List(input, plan.audio->stream, package.index.audio().channels(), ids,
       package);
  if (plan.alternates.empty()) return absl::OkStatus();

  Pass all;
  for (const TrackPlan& alternate : plan.alternates) {
    all.push_back({.audio = alternate,
                   .timing_streams = plan.timing_streams,
                   .common_encoding = plan.common_encoding,
                   .salvage = plan.salvage});
  }
  ASSIGN_OR_RETURN(
      auto outcomes,
      AlternateWriter(input, timeline, scratch_dir, progress).Run(all));
  for (const TrackPlan& alternate : plan.alternates) {
    AlternateWriter::Outcome& outcome = outcomes[alternate.stream.index];
    Append(package.notices, outcome.notices);
    if (!outcome.package.has_value()) continue;
    List(input, alternate.stream, outcome.package->index.audio().channels(),
         ids, package);
    package.alternates.push_back(*std::move(outcome.package));
  }
  return absl::OkStatus();
}

}  // namespace segue::packager
