// Has FFmpeg copy or convert the chosen tracks, each into a file of its own.
#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "common/mp4/timescale.h"
#include "tools/packager/ffmpeg.h"
#include "tools/packager/format_change.h"
#include "tools/packager/probe.h"
#include "tools/packager/timeline.h"
#include "tools/packager/transcode_plan.h"

namespace segue::packager {

// The timestamp of the input's start in extracted tracks. MP4 has no negative
// times, and decoders need samples from before the start.
inline constexpr int64_t kOriginTicks = 3600 * mp4::kTicksPerSecond;

struct Extraction {
  // An encoding is missing where browsers would not play the track.
  Tracks tracks;
  FfmpegResult log;
  // Whether a copied track's format changes anywhere in the file.
  VideoFormatChange video_change;
  bool audio_changes = false;
};

// FFmpeg's options for writing one track to `path`, for ReadScratchTrack().
Arguments TrackOutput(const std::string& path, bool always_tag_colors);
// The file's space is freed when the track is destroyed.
absl::StatusOr<Track> ReadScratchTrack(const std::string& path);

// If FFmpeg fails, `log.succeeded` is false and the tracks are empty.
absl::StatusOr<Extraction> Extract(const InputFile& input,
                                   const TranscodePlan& plan,
                                   const std::string& scratch_dir,
                                   const TimeCallback& progress);

// Extract() for several plans in one pass. They must agree on `salvage` and
// `timing_streams`. Calls `take` for each in turn, so that only one's sample
// lists are in memory, and stops if that fails.
absl::Status ExtractEach(
    const InputFile& input, const std::vector<TranscodePlan>& plans,
    const std::string& scratch_dir, const TimeCallback& progress,
    const std::function<absl::Status(const TranscodePlan&,
                                     absl::StatusOr<Extraction>)>& take);

// Plans to convert a copied sound track if its samples show that it would not
// play. Returns whether it did.
bool ReviseCopiedAudio(const Extraction& extraction, TrackPlan& audio);

}  // namespace segue::packager
