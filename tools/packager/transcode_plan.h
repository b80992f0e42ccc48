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

struct TrackRecipe {
  bool copied() const { return why_convert.empty(); }

  SourceStream stream;
  // Ends the sentence "converted the video because ...".
  std::string why_convert;
};

struct Recipe {
  std::optional<TrackRecipe> video;
  std::optional<TrackRecipe> audio;
  std::optional<SourceStream> cover_art;
  bool common_encoding = false;
  // When set, frames are repeated so that the picture never pauses before then.
  std::optional<absl::Duration> repeat_frames_until;
  // A line for each track, or kind of track, that is left out.
  std::vector<std::string> left_out;
};

// Decides from the probe alone. Some reasons to convert show only in the
// samples, and the caller adds those.
absl::StatusOr<Recipe> ChooseRecipe(const Source& source, int audio_track,
                                    bool common_encoding);

// FFmpeg's output options for the track, which the recipe must have.
Arguments VideoArguments(const Recipe& recipe);
Arguments AudioArguments(const Recipe& recipe);

// What the user should be told.
std::vector<std::string> Notices(const Recipe& recipe);

// A filter that makes an HDR picture fit for an ordinary screen.
inline constexpr char kToneMapFilter[] =
    "zscale=t=linear:npl=100,format=gbrpf32le,zscale=p=bt709,"
    "tonemap=hable:desat=0,zscale=t=bt709:m=bt709:r=tv,format=yuv420p";

}  // namespace segue::packager
