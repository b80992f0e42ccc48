#include "tools/packager/renditions.h"

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <utility>

#include "absl/strings/str_cat.h"
#include "common/mp4/init_segment.h"
#include "common/mp4/timescale.h"
#include "common/runtime/status.h"
#include "tools/packager/clip_writer.h"
#include "tools/packager/encodings.h"
#include "tools/packager/extract.h"
#include "tools/packager/rendition_encoder.h"
#include "tools/packager/stored_tracks.h"

namespace segue {
namespace packager {
namespace {

// Sound of up to 192 kb/s is copied. Encoders overshoot their rate a little.
constexpr int64_t kMostCopiedAudioRate = 200'000;
// The share of the work that is done once the pictures are encoded.
constexpr double kEncodedShare = 0.95;

int64_t BitsPerSecond(const Track& track, const Timeline& timeline) {
  double bytes = 0;
  for (const Sample& sample : track.samples) bytes += sample.bytes;
  return std::llround(
      8 * bytes / absl::ToDoubleSeconds(mp4::FromTicks(timeline.end_ticks)));
}

absl::Status Misaligned(absl::string_view why) {
  return absl::FailedPreconditionError(
      absl::StrCat("the renditions would not line up with the video: ", why));
}

// Replaces the audio track with one of 128 kb/s.
absl::Status ShrinkAudio(const InputFile& input, const std::string& scratch_dir,
                         const TimeCallback& progress, StoredTracks& stored) {
  ASSIGN_OR_RETURN(TranscodePlan plan,
                   PlanTranscode(input, std::nullopt, false));
  plan.video.reset();
  if (!plan.audio.has_value()) {
    return absl::FailedPreconditionError("FFmpeg cannot decode the sound");
  }
  plan.audio->convert_reason = "it is too large for a lower rendition";
  plan.small_audio = true;
  ASSIGN_OR_RETURN(Extraction small,
                   Extract(input, plan, scratch_dir, progress));
  if (!small.tracks.audio_encoding.has_value()) {
    return absl::FailedPreconditionError(absl::StrCat(
        "FFmpeg cannot convert the sound: ", small.log.first_error));
  }
  stored.tracks.audio = std::move(small.tracks.audio);
  stored.tracks.audio_encoding = std::move(small.tracks.audio_encoding);
  AlignAudio(kOriginTicks, stored.tracks, stored.timeline);
  return absl::OkStatus();
}

// Puts an encoded track in place of the video track, at that one's times.
absl::Status ReplaceVideo(const std::string& path, const std::string& geometry,
                          Tracks& tracks) {
  ASSIGN_OR_RETURN(Track video, ReadScratchTrack(path));
  std::deque<Sample>& replaced = tracks.video.samples;
  if (video.samples.size() != replaced.size()) {
    return Misaligned(absl::StrCat("FFmpeg decoded ", video.samples.size(),
                                   " of its ", replaced.size(), " frames"));
  }
  std::sort(replaced.begin(), replaced.end(),
            [](const Sample& a, const Sample& b) { return a.ticks < b.ticks; });
  for (size_t i = 0; i < replaced.size(); ++i) {
    video.samples[i].ticks = replaced[i].ticks;
  }
  tracks.video_encoding = ReadVideoEncoding(video.sample_entry, geometry);
  if (!tracks.video_encoding.has_value()) {
    return absl::InternalError("FFmpeg made a rendition without parameters");
  }
  tracks.video = std::move(video);
  return absl::OkStatus();
}

// A fragment's header cannot mark a keyframe after its first frame, so this
// counts the track's keyframes too.
absl::Status CheckAligned(const v1::ClipIndex& top, const v1::ClipIndex& lower,
                          const Track& video) {
  if (!std::ranges::equal(top.fragment_duration_us(),
                          lower.fragment_duration_us())) {
    return Misaligned("their fragments begin at other times");
  }
  const auto is_keyframe = [](int64_t bytes) { return bytes > 0; };
  if (!std::ranges::equal(top.fragment_keyframe_bytes(),
                          lower.fragment_keyframe_bytes(), {}, is_keyframe,
                          is_keyframe) ||
      std::ranges::count_if(video.samples, &Sample::IsKeyframe) !=
          std::ranges::count_if(top.fragment_keyframe_bytes(), is_keyframe)) {
    return Misaligned("FFmpeg put their keyframes elsewhere");
  }
  return absl::OkStatus();
}

int64_t FragmentBytes(const Package& package) {
  int64_t total = 0;
  for (const int64_t bytes : package.index.fragment_bytes()) total += bytes;
  return total;
}

absl::StatusOr<Renditions> Make(const Package& top,
                                const LadderRequest& request,
                                const std::string& scratch_dir,
                                const std::function<bool(double)>& progress) {
  Renditions made;
  ASSIGN_OR_RETURN(StoredTracks stored,
                   ReadStoredTracks(top.video_path, top.index));
  const v1::VideoEncoding& picture = top.index.video();
  const std::vector<Rung> rungs =
      PlanLadder(request,
                 {static_cast<int>(std::min(picture.width(), picture.height())),
                  BitsPerSecond(stored.tracks.video, stored.timeline)},
                 made.notices);
  if (rungs.empty()) return made;

  const TimeCallback waiting = [&](absl::Duration) { return progress(0); };
  ASSIGN_OR_RETURN(const InputFile input,
                   Probe(top.video_path, false, waiting));
  if (BitsPerSecond(stored.tracks.audio, stored.timeline) >
      kMostCopiedAudioRate) {
    RETURN_IF_ERROR(ShrinkAudio(input, scratch_dir, waiting, stored));
    made.notices.emplace_back(
        "the lower renditions have their sound in AAC at 128 kb/s");
  }
  const absl::Duration length = mp4::FromTicks(stored.timeline.end_ticks);
  ASSIGN_OR_RETURN(
      const std::vector<std::string> encoded,
      EncodeRungs(
          input, top.index, rungs, scratch_dir, [&](absl::Duration done) {
            return progress(kEncodedShare *
                            std::min(1.0, absl::FDivDuration(done, length)));
          }));

  for (size_t i = 0; i < rungs.size(); ++i) {
    const auto writing = [&](double share) {
      return progress(kEncodedShare + (1 - kEncodedShare) *
                                          (static_cast<double>(i) + share) /
                                          static_cast<double>(rungs.size()));
    };
    Package lower{.video_path = absl::StrCat(scratch_dir, "/rung-", i, ".mp4")};
    RETURN_IF_ERROR(ReplaceVideo(encoded[i], RungGeometry(picture, rungs[i]),
                                 stored.tracks));
    ASSIGN_OR_RETURN(lower.index,
                     WriteClip(stored.tracks, stored.timeline, lower.video_path,
                               writing, &top.index));
    RETURN_IF_ERROR(CheckAligned(top.index, lower.index, stored.tracks.video));
    // Writing used up the scratch tracks, so the next rung takes this one's
    // sound.
    ASSIGN_OR_RETURN(stored, ReadStoredTracks(lower.video_path, lower.index));
    if (FragmentBytes(lower) >=
        FragmentBytes(made.lower.empty() ? top : made.lower.back())) {
      made.notices.push_back(
          absl::StrCat("left out the rendition ", rungs[i].Name(),
                       ", which came out no smaller than the one above"));
      std::remove(lower.video_path.c_str());
      continue;
    }
    lower.summary.set_mime_type(mp4::MimeType(mp4::TracksOf(lower.index)));
    lower.summary.set_width(lower.index.video().width());
    lower.summary.set_height(lower.index.video().height());
    made.lower.push_back(std::move(lower));
  }
  return made;
}

}  // namespace
}  // namespace packager

absl::StatusOr<Renditions> MakeRenditions(
    const Package& top, const packager::LadderRequest& request,
    const std::string& scratch_dir,
    const std::function<bool(double)>& progress) {
  if (request.empty()) return Renditions();
  if (!top.index.has_video()) {
    return Renditions{.notices = {"made no renditions, as it has no picture"}};
  }
  return packager::Make(top, request, scratch_dir, progress);
}

}  // namespace segue
