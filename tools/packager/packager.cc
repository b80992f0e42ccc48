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

// A fragment lasts at least one picture, and a jump waits for a fragment's end.
constexpr absl::Duration kLongestPicture = absl::Seconds(30);
// Bounds the silence that a wild timestamp can call for.
constexpr absl::Duration kLongestClip = absl::Hours(100);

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

struct Prepared {
  Tracks tracks;
  Timeline timeline;
  std::string damage;
};

bool Copies(const std::optional<TrackRecipe>& track) {
  return track.has_value() && track->copied();
}

absl::Status Unusable(absl::string_view why) {
  return absl::InvalidArgumentError(
      absl::StrCat("FFmpeg cannot convert the file: ", why));
}

absl::Status CheckLength(const Source& source, const Tracks& tracks) {
  int64_t last_ticks = kOriginTicks;
  for (const Track* track : {&tracks.video, &tracks.audio}) {
    for (const Sample& sample : track->samples) {
      last_ticks = std::max(last_ticks, sample.ticks);
    }
  }
  const absl::Duration length = mp4::FromTicks(last_ticks - kOriginTicks);
  if (length > kLongestClip) {
    return absl::InvalidArgumentError(
        absl::StrCat("its timestamps span more than ",
                     absl::ToInt64Hours(kLongestClip), " hours; split it"));
  }
  // These state their duration, but have no sizes to check.
  if ((source.format == "mp3" || source.format == "flac") &&
      !source.duration_is_estimate &&
      length < source.duration - absl::Milliseconds(600)) {
    return Truncated(absl::StrFormat("it holds %.1f s of %.1f s",
                                     absl::ToDoubleSeconds(length),
                                     absl::ToDoubleSeconds(source.duration)));
  }
  return absl::OkStatus();
}

std::string VideoFault(const Recipe& recipe, Extraction& extraction) {
  Tracks& tracks = extraction.tracks;
  const SourceStream& stream = recipe.video->stream;
  if (tracks.video.samples.empty()) return "no keyframe was found";
  if (!tracks.video_encoding.has_value()) return "its parameters are missing";
  if (recipe.video->copied() && extraction.log.input_lacks_times &&
      (stream.reorders_frames || stream.interlaced)) {
    return "the file does not say when each frame is shown";
  }
  return SettleKeyframes(*tracks.video_encoding, tracks.video);
}

// Changes the recipe to convert any copied track that turned out unfit, and
// returns whether it did.
absl::StatusOr<bool> ConvertUnfitTracks(Extraction& extraction,
                                        Recipe& recipe) {
  if (!extraction.log.succeeded) {
    for (auto* track : {&recipe.audio, &recipe.video}) {
      if (!Copies(*track)) continue;
      (*track)->why_convert = "it cannot be copied into MP4";
      return true;
    }
    return Unusable(extraction.log.first_error);
  }
  bool changed = false;
  if (recipe.video.has_value()) {
    if (std::string fault = VideoFault(recipe, extraction); !fault.empty()) {
      if (!recipe.video->copied()) return Unusable(fault);
      recipe.video->why_convert = std::move(fault);
      changed = true;
    }
  }
  if (recipe.audio.has_value() && extraction.tracks.audio.samples.empty()) {
    if (!recipe.video.has_value()) return Unusable("it holds no sound");
    recipe.audio.reset();
    extraction.tracks.audio_encoding.reset();
    recipe.left_out.emplace_back("left out the audio track, which is empty");
  }
  if (recipe.audio.has_value() &&
      !extraction.tracks.audio_encoding.has_value()) {
    if (!recipe.audio->copied()) return Unusable("its sound is unusable");
    recipe.audio->why_convert =
        absl::StrCat("browsers do not play its channel layout or variety of ",
                     recipe.audio->stream.codec);
    changed = true;
  }
  return changed;
}

// The same, for a picture that stands still for long.
bool FillLongPauses(const Timeline& timeline, Recipe& recipe) {
  const absl::Duration longest = mp4::FromTicks(timeline.longest_picture_ticks);
  if (longest <= kLongestPicture) return false;
  if (recipe.video->copied()) {
    recipe.video->why_convert =
        absl::StrCat("one frame lasts ", absl::ToInt64Seconds(longest),
                     " s, too long to jump within");
  }
  recipe.repeat_frames_until = mp4::FromTicks(timeline.end_ticks);
  return true;
}

// Copying is quick, and only the samples tell whether a copy will do. So this
// tries one, and goes round again converting what would not.
absl::StatusOr<Prepared> Prepare(const Source& source, Recipe& recipe,
                                 const std::string& scratch_dir,
                                 Progress& progress) {
  constexpr int kMaxAttempts = 6;
  for (int attempt = 0; attempt < kMaxAttempts; ++attempt) {
    const bool slow = recipe.video.has_value() ? !recipe.video->copied()
                                               : !Copies(recipe.audio);
    progress.BeginStep(slow ? 0.95 : 0.5);
    ASSIGN_OR_RETURN(
        Extraction extraction,
        Extract(source, recipe, scratch_dir, progress.Over(source.duration)));
    if (extraction.log.input_ends_early) {
      return Truncated("it stops in the middle of a frame");
    }
    ASSIGN_OR_RETURN(const bool changed,
                     ConvertUnfitTracks(extraction, recipe));
    if (changed) continue;
    RETURN_IF_ERROR(CheckLength(source, extraction.tracks));
    // So that all such clips have the same tracks, as stitched HLS needs.
    if (recipe.common_encoding && !recipe.audio.has_value()) {
      extraction.tracks.audio_encoding = mp4::CommonAudioEncoding();
    }
    const Timeline timeline = AlignTracks(kOriginTicks, extraction.tracks);
    if (FillLongPauses(timeline, recipe)) continue;
    return Prepared{.tracks = std::move(extraction.tracks),
                    .timeline = timeline,
                    .damage = extraction.log.first_error};
  }
  return Unusable("its timestamps are unusable");
}

absl::Status WriteVideo(const Source& source, Recipe& recipe,
                        const std::string& scratch_dir, Progress& progress,
                        Package& package) {
  ASSIGN_OR_RETURN(const Prepared prepared,
                   Prepare(source, recipe, scratch_dir, progress));
  package.notices = Notices(recipe);
  if (!prepared.damage.empty()) {
    package.notices.push_back(absl::StrCat(
        "the file may be damaged; FFmpeg read past: ", prepared.damage));
  }
  progress.BeginStep(1);
  ASSIGN_OR_RETURN(
      package.index,
      WriteClip(prepared.tracks, prepared.timeline, package.video_path,
                [&](double share) { return progress.Report(share); }));
  return absl::OkStatus();
}

absl::StatusOr<Package> MakePackage(const std::string& path,
                                    const std::string& scratch_dir,
                                    const PackageOptions& options) {
  Progress progress(options);
  ASSIGN_OR_RETURN(const Source source,
                   Probe(path, progress.Over(absl::ZeroDuration())));
  ASSIGN_OR_RETURN(Recipe recipe, ChooseRecipe(source, options.audio_track,
                                               options.common_encoding));
  Package package{.video_path = scratch_dir + "/video.mp4"};
  RETURN_IF_ERROR(WriteVideo(source, recipe, scratch_dir, progress, package));
  ASSIGN_OR_RETURN(const ClipIndex index, ClipIndex::FromProto(package.index));
  ASSIGN_OR_RETURN(
      package.poster,
      MakePoster(source, recipe, index, package.video_path, scratch_dir,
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
