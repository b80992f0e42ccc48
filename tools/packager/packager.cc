#include "tools/packager/packager.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "common/model/clip_index.h"
#include "common/mp4/audio_encoding.h"
#include "common/mp4/init_segment.h"
#include "common/mp4/timescale.h"
#include "common/runtime/status.h"
#include "tools/packager/clip_writer.h"
#include "tools/packager/extract.h"
#include "tools/packager/keyframes.h"
#include "tools/packager/poster.h"
#include "tools/packager/probe.h"
#include "tools/packager/transcode_plan.h"
#include "tools/packager/truncation.h"

namespace segue {
namespace packager {
namespace {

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

struct AlignedTracks {
  Tracks tracks;
  Timeline timeline;
  std::string damage;
};

bool IsCopied(const std::optional<TrackPlan>& track) {
  return track.has_value() && track->copied();
}

absl::Status CannotConvert(absl::string_view why) {
  return absl::InvalidArgumentError(
      absl::StrCat("FFmpeg cannot convert the file: ", why));
}

absl::Status CheckLength(const InputFile& input, const Tracks& tracks) {
  int64_t last_ticks = kOriginTicks;
  for (const Track* track : {&tracks.video, &tracks.audio}) {
    for (const Sample& sample : track->samples) {
      last_ticks = std::max(last_ticks, sample.ticks);
    }
  }
  const absl::Duration length = mp4::FromTicks(last_ticks - kOriginTicks);
  if (length > kMaxClipDuration) {
    return absl::InvalidArgumentError(
        absl::StrCat("its timestamps span more than ",
                     absl::ToInt64Hours(kMaxClipDuration), " hours; split it"));
  }
  // These formats state a duration, but no size that would show truncation.
  if ((input.format == "mp3" || input.format == "flac") &&
      !input.duration_is_estimate &&
      length < input.duration - absl::Milliseconds(600)) {
    return TruncatedError(absl::StrFormat(
        "it holds %.1f s of %.1f s", absl::ToDoubleSeconds(length),
        absl::ToDoubleSeconds(input.duration)));
  }
  return absl::OkStatus();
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
      changed = true;
    }
  }
  if (plan.audio.has_value() && extraction.tracks.audio.samples.empty()) {
    if (!plan.video.has_value()) return CannotConvert("it holds no sound");
    plan.audio.reset();
    extraction.tracks.audio_encoding.reset();
    plan.track_notices.emplace_back("left out the audio track, which is empty");
  }
  if (plan.audio.has_value() && !extraction.tracks.audio_encoding.has_value()) {
    if (!plan.audio->copied()) return CannotConvert("its sound is unusable");
    plan.audio->convert_reason =
        absl::StrCat("browsers do not play its channel layout or variety of ",
                     plan.audio->stream.codec);
    changed = true;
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

// Copying is quick, and only the samples tell whether a copy is usable. So this
// copies first, and then extracts again, converting the tracks that were not.
absl::StatusOr<AlignedTracks> ExtractAndAlign(const InputFile& input,
                                              TranscodePlan& plan,
                                              const std::string& scratch_dir,
                                              Progress& progress) {
  constexpr int kMaxAttempts = 6;
  for (int attempt = 0; attempt < kMaxAttempts; ++attempt) {
    const bool slow =
        plan.video.has_value() ? !plan.video->copied() : !IsCopied(plan.audio);
    progress.BeginStep(slow ? 0.95 : 0.5);
    ASSIGN_OR_RETURN(
        Extraction extraction,
        Extract(input, plan, scratch_dir, progress.Over(input.duration)));
    if (extraction.log.input_ends_early) {
      return TruncatedError("it stops in the middle of a frame");
    }
    ASSIGN_OR_RETURN(const bool changed,
                     ReviseAfterExtraction(extraction, plan));
    if (changed) continue;
    RETURN_IF_ERROR(CheckLength(input, extraction.tracks));
    // Adds a silent track, since stitched HLS needs the same tracks throughout.
    if (plan.common_encoding && !plan.audio.has_value()) {
      extraction.tracks.audio_encoding = mp4::CommonAudioEncoding();
    }
    const Timeline timeline = AlignTracks(kOriginTicks, extraction.tracks);
    if (ReviseForLongFrames(timeline, plan)) continue;
    return AlignedTracks{.tracks = std::move(extraction.tracks),
                         .timeline = timeline,
                         .damage = extraction.log.first_error};
  }
  return CannotConvert("its timestamps are unusable");
}

absl::Status WriteVideo(const InputFile& input, TranscodePlan& plan,
                        const std::string& scratch_dir, Progress& progress,
                        Package& package) {
  ASSIGN_OR_RETURN(const AlignedTracks aligned,
                   ExtractAndAlign(input, plan, scratch_dir, progress));
  package.notices = Notices(plan);
  if (!aligned.damage.empty()) {
    package.notices.push_back(absl::StrCat(
        "the file may be damaged; FFmpeg read past: ", aligned.damage));
  }
  progress.BeginStep(1);
  ASSIGN_OR_RETURN(
      package.index,
      WriteClip(aligned.tracks, aligned.timeline, package.video_path,
                [&](double share) { return progress.Report(share); }));
  return absl::OkStatus();
}

absl::StatusOr<Package> MakePackage(const std::string& path,
                                    const std::string& scratch_dir,
                                    const PackageOptions& options) {
  Progress progress(options);
  ASSIGN_OR_RETURN(const InputFile input,
                   Probe(path, progress.Over(absl::ZeroDuration())));
  ASSIGN_OR_RETURN(TranscodePlan plan, PlanTranscode(input, options.audio_track,
                                                     options.common_encoding));
  Package package{.video_path = scratch_dir + "/video.mp4"};
  RETURN_IF_ERROR(WriteVideo(input, plan, scratch_dir, progress, package));
  ASSIGN_OR_RETURN(const ClipIndex index, ClipIndex::FromProto(package.index));
  ASSIGN_OR_RETURN(
      package.poster,
      MakePoster(input, plan, index, package.video_path, scratch_dir,
                 progress.Over(absl::ZeroDuration())));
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
