// Decides which sound and subtitle tracks a playlist of one or more clips
// offers.
#pragma once

#include <string>
#include <vector>

#include "absl/strings/string_view.h"
#include "absl/types/span.h"
#include "segue/v1/clip.pb.h"

namespace segue::hls {

// The fields are those of the first clip that has the track.
struct Track {
  std::string id;
  std::string language;
  std::string title;
  bool forced = false;
};

// The tracks of the clips that have several, with the default first. Each clip
// plays the one that FindAudioTrack() gives for the id. Empty if no clip offers
// a choice. There are no more than one clip may have.
std::vector<Track> ListSoundTracks(
    absl::Span<const v1::ClipSummary* const> clips);

// Each clip shows what FindSubtitles() gives. There are no more than one clip
// may have.
std::vector<Track> ListSubtitles(
    absl::Span<const v1::ClipSummary* const> clips);

// Of the tracks that are forced, or of those that are not, returns the one with
// this id, or else the nearest in its language, or else null.
const v1::SubtitleTrack* FindSubtitles(const v1::ClipSummary& clip,
                                       absl::string_view id, bool forced);

}  // namespace segue::hls
