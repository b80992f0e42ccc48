#include "tools/packager/packager.h"

#include <algorithm>
#include <cstdio>
#include <optional>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "common/model/clip_index.h"
#include "common/mp4/audio_encoding.h"
#include "common/mp4/init_segment.h"
#include "common/mp4/timescale.h"
#include "common/runtime/status.h"
#include "tools/packager/alternate_audio.h"
#include "tools/packager/clip_writer.h"
#include "tools/packager/decode_check.h"
#include "tools/packager/extract.h"
#include "tools/packager/keyframes.h"
#include "tools/packager/pictures.h"
#include "tools/packager/probe.h"
#include "tools/packager/subtitle_tracks.h"
#include "tools/packager/titles.h"
#include "tools/packager/transcode_plan.h"
#include "tools/packager/truncation.h"

namespace segue {
namespace packager {
namespace {

absl::StatusOr<TranscodePlan> Plan(const InputFile& input,
                                   const PackageOptions& options) {
  ASSIGN_OR_RETURN(TranscodePlan plan, PlanTranscode(input, options.audio_track,
                                                     options.common_encoding));
  if (!options.only_audio_track) return plan;
  for (const TrackPlan& alternate : std::exchange(plan.alternates, {})) {
    plan.track_notices.push_back("left out " +
                                 AudioTrackName(input, alternate.stream));
  }
  plan.timing_streams.clear();
  return plan;
}

// A fragment lasts at least one frame, and a jump waits for a fragment's end.
constexpr absl::Duration kMaxFrameDuration = absl::Seconds(30);
// Bounds the silence that is inserted for a corrupt timestamp.
constexpr absl::Duration kMaxClipDuration = absl::Hours(100);

// Turns each step's own progress into a share of the whole that never falls.
class Progress {
 public:
  explicit Progress(const PackageOptions& options) : options_(options) {}

  // The next step takes `share` of what is left.
  void BeginStep(double share) {
    from_ = done_;
    span_ = (1 - done_) * share;
  }

  bool Report(double share_of_step) {
    done_ =
        std::max(done_, from_ + span_ * std::clamp(share_of_step, 0.0, 1.0));
    return !options_.progress || options_.progress(done_);
  }

  TimeCallback Over(absl::Duration total) {
    return [this, total](absl::Duration done) {
      return Report(
          total > absl::ZeroDuration() ? absl::FDivDuration(done, total) : 0);
    };
  }

 private:
  const PackageOptions& options_;
  double done_ = 0;
  double from_ = 0;
  double span_ = 0;
};

absl::Status CannotConvert(absl::string_view why) {
  return absl::InvalidArgumentError(
      absl::StrCat("FFmpeg cannot convert the file: ", why));
}

absl::Duration LastTimestamp(const Tracks& tracks) {
  int64_t last_ticks = kOriginTicks;
  for (const Track* track : {&tracks.video, &tracks.audio}) {
    for (const Sample& sample : track->samples) {
      last_ticks = std::max(last_ticks, sample.ticks);
    }
  }
  return mp4::FromTicks(last_ticks - kOriginTicks);
}

// Notices the truncation that shows only once FFmpeg has read the whole file.
absl::Status CheckReadToEnd(const InputFile& input,
                            const Extraction& extraction) {
  if (extraction.log.input_ends_early) {
    return TruncatedError("it stops in the middle of a frame");
  }
  // These formats state a duration, but no size that would show truncation.
  if ((input.format != "mp3" && input.format != "flac") ||
      input.duration_is_estimate || !extraction.log.succeeded) {
    return absl::OkStatus();
  }
  const absl::Duration length = LastTimestamp(extraction.tracks);
  if (length >= input.duration - absl::Milliseconds(600)) {
    return absl::OkStatus();
  }
  return TruncatedError(absl::StrFormat("it holds %.1f s of %.1f s",
                                        absl::ToDoubleSeconds(length),
                                        absl::ToDoubleSeconds(input.duration)));
}

std::string CheckVideo(const TranscodePlan& plan, Extraction& extraction) {
  Tracks& tracks = extraction.tracks;
  const InputStream& stream = plan.video->stream;
  if (tracks.video.samples.empty()) return "no keyframe was found";
  if (!tracks.video_encoding.has_value()) return "its parameters are missing";
  if (plan.video->copied() && extraction.log.input_lacks_times &&
      (stream.reorders_frames || stream.interlaced)) {
    return "the file does not say when each frame is shown";
  }
  if (extraction.video_change.found) return "its picture format changes midway";
  return ValidateKeyframes(*tracks.video_encoding, tracks.video);
}

// Plans to convert any copied track that is unusable. Returns whether it did.
absl::StatusOr<bool> ReviseAfterExtraction(Extraction& extraction,
                                           TranscodePlan& plan) {
  if (!extraction.log.succeeded) {
    for (auto* track : {&plan.audio, &plan.video}) {
      if (!IsCopied(*track)) continue;
      (*track)->convert_reason = "it cannot be copied into MP4";
      return true;
    }
    return CannotConvert(extraction.log.first_error);
  }
  bool changed = false;
  if (plan.video.has_value()) {
    if (std::string fault = CheckVideo(plan, extraction); !fault.empty()) {
      if (!plan.video->copied()) return CannotConvert(fault);
      plan.video->convert_reason = std::move(fault);
      plan.video->stream.interlaced |=
          extraction.video_change.may_be_interlaced;
      changed = true;
    }
  }
  if (plan.audio.has_value() && extraction.tracks.audio.samples.empty()) {
    if (!plan.video.has_value()) return CannotConvert("it holds no sound");
    plan.audio.reset();
    extraction.tracks.audio_encoding.reset();
    plan.track_notices.emplace_back("left out the audio track, which is empty");
  }
  if (IsCopied(plan.audio)) {
    changed |= ReviseCopiedAudio(extraction, *plan.audio);
  } else if (plan.audio.has_value() &&
             !extraction.tracks.audio_encoding.has_value()) {
    return CannotConvert("its sound is unusable");
  }
  return changed;
}

// Plans to repeat frames if one lasts too long, and returns whether it did.
bool ReviseForLongFrames(const Timeline& timeline, TranscodePlan& plan) {
  const absl::Duration longest = mp4::FromTicks(timeline.longest_frame_ticks);
  if (longest <= kMaxFrameDuration) return false;
  if (plan.video->copied()) {
    plan.video->convert_reason =
        absl::StrCat("one frame lasts ", absl::ToInt64Seconds(longest),
                     " s, too long to jump within");
  }
  plan.repeat_frames_until = mp4::FromTicks(timeline.end_ticks);
  return true;
}

// Plans to convert any copied track that did not decode. Returns whether it
// did.
absl::StatusOr<bool> ReviseAfterDecoding(const DecodeReport& report,
                                         TranscodePlan& plan) {
  bool changed = false;
  if (plan.video.has_value() && !report.video_error.empty()) {
    if (!plan.video->copied()) return CannotConvert(report.video_error);
    plan.video->convert_reason =
        absl::StrCat("it does not decode after a jump: ", report.video_error);
    changed = true;
  }
  if (plan.video.has_value() && report.interlaced && plan.video->copied()) {
    plan.video->convert_reason = kInterlacedReason;
    changed = true;
  }
  if (plan.video.has_value()) {
    plan.video->stream.interlaced |= report.interlaced;
  }
  if (plan.audio.has_value() && report.audio_fails) {
    if (!plan.audio->copied()) {
      return CannotConvert("its sound does not decode");
    }
    plan.audio->convert_reason = "some of it does not decode";
    changed = true;
  }
  return changed;
}

std::string SalvageNotice(const InputFile& input, absl::Duration kept) {
  std::string notice =
      absl::StrFormat("the file is truncated; salvaged the first %.1f s",
                      absl::ToDoubleSeconds(kept));
  if (input.duration > kept + absl::Milliseconds(100)) {
    absl::StrAppendFormat(&notice, " of %.1f s",
                          absl::ToDoubleSeconds(input.duration));
  }
  return notice;
}

// Copying is quick, and only the samples tell whether a copy is usable. So this
// copies first, and starts again with a revised plan while a track is not.
class VideoWriter {
 public:
  VideoWriter(InputFile input, const PackageOptions& options,
              const std::string& scratch_dir, TranscodePlan& plan,
              Progress& progress)
      : input_(std::move(input)),
        options_(options),
        scratch_dir_(scratch_dir),
        plan_(plan),
        progress_(progress) {}

  // Writes the video, and fills in the package's index and notices.
  absl::Status Run(Package& package) {
    constexpr int kMaxAttempts = 12;
    for (int attempt = 0; attempt < kMaxAttempts; ++attempt) {
      ASSIGN_OR_RETURN(const bool written, Write(package));
      if (!written) continue;
      ASSIGN_OR_RETURN(const bool decodes, CheckDecodes(package));
      if (decodes) return absl::OkStatus();
      std::remove(package.video_path.c_str());
    }
    return CannotConvert(absl::StrCat("none of ", kMaxAttempts,
                                      " attempts gave a clip that plays"));
  }

  // Set once Run() has succeeded.
  const Timeline& timeline() const { return timeline_; }

 private:
  // Returns false if it revised the plan instead of writing the video.
  absl::StatusOr<bool> Write(Package& package) {
    const bool slow = plan_.video.has_value() ? !plan_.video->copied()
                                              : !IsCopied(plan_.audio);
    // Alternate sound tracks take a pass of their own afterwards.
    const double left = plan_.alternates.empty() ? 1 : 0.8;
    progress_.BeginStep(left * (slow ? 0.95 : 0.5));
    ASSIGN_OR_RETURN(
        Extraction extraction,
        Extract(input_, plan_, scratch_dir_, progress_.Over(input_.duration)));
    if (const absl::Status whole = CheckReadToEnd(input_, extraction);
        !whole.ok() && !plan_.salvage) {
      if (!options_.salvage) return whole;
      plan_.salvage = true;
      return false;
    }
    Tracks& tracks = extraction.tracks;
    if (extraction.log.succeeded && tracks.audio.samples.empty() &&
        TakeNextTrack(&TranscodePlan::audio)) {
      return false;
    }
    const absl::StatusOr<bool> changed =
        ReviseAfterExtraction(extraction, plan_);
    if (!changed.ok() && tracks.video.samples.empty() &&
        TakeNextTrack(&TranscodePlan::video)) {
      return false;
    }
    RETURN_IF_ERROR(changed.status());
    if (*changed) return false;
    if (LastTimestamp(tracks) > kMaxClipDuration) {
      return absl::InvalidArgumentError(absl::StrCat(
          "its timestamps span more than ",
          absl::ToInt64Hours(kMaxClipDuration), " hours; split it"));
    }
    // Adds a silent track, since stitched HLS needs the same tracks throughout.
    if (plan_.common_encoding && !plan_.audio.has_value()) {
      tracks.audio_encoding = mp4::CommonAudioEncoding();
    }
    const Timeline timeline = AlignTracks(kOriginTicks, tracks);
    if (ReviseForLongFrames(timeline, plan_)) return false;

    package.notices = AllNotices(extraction.log, timeline);
    timeline_ = timeline;
    package.input_start = mp4::FromTicks(timeline.start_ticks - kOriginTicks);
    progress_.BeginStep(plan_.alternates.empty() ? 0.9 : 0.4);
    ASSIGN_OR_RETURN(
        package.index,
        WriteClip(tracks, timeline, package.video_path,
                  [&](double share) { return progress_.Report(share); }));
    return true;
  }

  // Plans again without a track that gave no frames, if the file has another
  // of its kind. Returns whether it did.
  bool TakeNextTrack(std::optional<TrackPlan> TranscodePlan::*kind) {
    const std::optional<TrackPlan>& track = plan_.*kind;
    if (!track.has_value()) return false;
    InputFile input = input_;
    for (InputStream& stream : input.streams) {
      stream.empty |= stream.index == track->stream.index;
    }
    absl::StatusOr<TranscodePlan> plan = Plan(input, options_);
    if (!plan.ok() || !((*plan).*kind).has_value()) return false;
    input_ = std::move(input);
    plan_ = *std::move(plan);
    return true;
  }

  // Returns false if it revised the plan because the video will not play.
  absl::StatusOr<bool> CheckDecodes(const Package& package) {
    ASSIGN_OR_RETURN(const ClipIndex index,
                     ClipIndex::FromProto(package.index));
    const TimeCallback progress = progress_.Over(absl::ZeroDuration());
    DecodeReport report;
    // A recorder that stops between two packets leaves a transport stream that
    // looks whole. Only decoding shows that its last frame is not.
    if (input_.format == "mpegts" && !input_.truncated &&
        IsCopied(plan_.video)) {
      ASSIGN_OR_RETURN(
          report, DecodeEnding(index, package.video_path, scratch_dir_,
                               /*only_if_cheap=*/!options_.salvage, progress));
      if (report.fails()) {
        // If it fails without its last frame too, it is damaged, not truncated.
        plan_.salvage = !plan_.salvage;
        if (plan_.salvage) return false;
      }
    }
    if (!report.fails()) {
      ASSIGN_OR_RETURN(report, DecodeAfterJumps(index, package.video_path,
                                                scratch_dir_, progress));
    }
    ASSIGN_OR_RETURN(const bool changed, ReviseAfterDecoding(report, plan_));
    return !changed;
  }

  std::vector<std::string> AllNotices(const FfmpegResult& log,
                                      const Timeline& timeline) const {
    std::vector<std::string> notices = Notices(plan_);
    if (log.input_has_late_track) {
      notices.emplace_back("left out a track that first appears midway");
    }
    if (plan_.salvage) {
      notices.push_back(
          SalvageNotice(input_, mp4::FromTicks(timeline.end_ticks)));
    } else if (!log.first_error.empty()) {
      notices.push_back(absl::StrCat(
          "the file may be damaged; FFmpeg read past: ", log.first_error));
    }
    return notices;
  }

  InputFile input_;
  const PackageOptions& options_;
  const std::string& scratch_dir_;
  TranscodePlan& plan_;
  Progress& progress_;
  Timeline timeline_;
};

absl::StatusOr<Package> MakePackage(const std::string& path,
                                    const std::string& scratch_dir,
                                    const PackageOptions& options) {
  Progress progress(options);
  ASSIGN_OR_RETURN(
      const InputFile input,
      Probe(path, options.salvage, progress.Over(absl::ZeroDuration())));
  ASSIGN_OR_RETURN(TranscodePlan plan, Plan(input, options));
  Package package{.video_path = scratch_dir + "/video.mp4"};
  VideoWriter writer(input, options, scratch_dir, plan, progress);
  RETURN_IF_ERROR(writer.Run(package));
  progress.BeginStep(0.9);
  RETURN_IF_ERROR(AddSoundTracks(input, plan, writer.timeline(), scratch_dir,
                                 progress.Over(input.duration), package));
  Append(package.notices,
         AddChapters(input.chapters, package.input_start,
                     mp4::FromTicks(writer.timeline().end_ticks),
                     package.summary));
  progress.BeginStep(0.5);
  RETURN_IF_ERROR(
      AddSubtitles(input, options.subtitles, options.subtitle_encoding,
                   mp4::FromTicks(writer.timeline().end_ticks), scratch_dir,
                   progress.Over(input.duration), package));
  progress.BeginStep(1);
  RETURN_IF_ERROR(AddPictures(input, plan, scratch_dir,
                              progress.Over(absl::ZeroDuration()), package));
  package.summary.set_mime_type(mp4::MimeType(mp4::TracksOf(package.index)));
  package.summary.set_width(package.index.video().width());
  package.summary.set_height(package.index.video().height());
  if (!progress.Report(1)) return absl::CancelledError("cancelled");
  return package;
}

}  // namespace
}  // namespace packager

absl::StatusOr<Package> PackageFile(const std::string& path,
                                    const std::string& scratch_dir,
                                    const PackageOptions& options) {
  return packager::MakePackage(path, scratch_dir, options);
}

}  // namespace segue
