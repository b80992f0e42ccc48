// Chooses a file's tracks, and whether each is copied or converted.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "tools/packager/ffmpeg.h"
#include "tools/packager/probe.h"

namespace segue::packager {

inline constexpr char kInterlacedReason[] =
    "it is interlaced, and browsers do not deinterlace";

struct TrackPlan {
  bool copied() const { return convert_reason.empty(); }

  InputStream stream;
  // Completes "converted the video because ...". Empty if the track is copied.
  std::string convert_reason;
};

inline bool IsCopied(const std::optional<TrackPlan>& track) {
  return track.has_value() && track->copied();
}

struct TranscodePlan {
  std::optional<TrackPlan> video;
  std::optional<TrackPlan> audio;
  std::optional<InputStream> cover_art;
  // The other usable sound tracks, which are extracted in a later pass.
  std::vector<TrackPlan> alternates;
  // The streams that every pass must read, if any. In formats such as MPEG-TS,
  // FFmpeg takes time 0 and closes jumps in time by the streams that it reads,
  // so passes over different streams would disagree.
  std::vector<int> timing_streams;
  bool common_encoding = false;
  // Whether converted sound is at most stereo, at 128 kb/s.
  bool small_audio = false;
  // Whether the input is truncated, and its playable part is to be kept.
  bool salvage = false;
  // When set, frames are repeated so that the picture never pauses before then.
  std::optional<absl::Duration> repeat_frames_until;
  // A line for each track, or kind of track, that is left out.
  std::vector<std::string> track_notices;
};

// Decides from the probe alone; the caller adds what only the samples show.
// Without `audio_track`, the default is the first audio track that has a
// decoder and is not empty.
absl::StatusOr<TranscodePlan> PlanTranscode(const InputFile& input,
                                            std::optional<int> audio_track,
                                            bool common_encoding);

// FFmpeg's output options for the track, which the plan must have.
Arguments VideoArguments(const TranscodePlan& plan);
Arguments AudioArguments(const TranscodePlan& plan);

// Returns "audio track 2 (aac, ger)", with the number that --audio-track takes.
std::string AudioTrackName(const InputFile& input, const InputStream& audio);

// Returns a line for the user about each track that is converted or left out.
std::vector<std::string> Notices(const TranscodePlan& plan);

// The FFmpeg filters that tone-map HDR to SDR in BT.709.
inline constexpr char kToneMapFilter[] =
    "zscale=t=linear:npl=100,format=gbrpf32le,zscale=p=bt709,"
    "tonemap=hable:desat=0,zscale=t=bt709:m=bt709:r=tv,format=yuv420p";

}  // namespace segue::packager
