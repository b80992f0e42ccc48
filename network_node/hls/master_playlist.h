// Writes the HLS playlist that lists the renditions, sound tracks and
// subtitles.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/types/span.h"
#include "network_node/hls/segments.h"
#include "network_node/hls/track_list.h"

namespace segue::hls {

struct SoundTrack {
  Track track;
  std::string uri;
  // The file that holds it, for each of the variant's parts.
  std::vector<const ClipIndex*> files;
  // The peak rate of those files that are not the variant's own.
  int64_t added_bits_per_second = 0;
};

struct SubtitleTrack {
  Track track;
  std::string uri;
};

// One quality of what a master playlist plays, and the URIs of its playlists.
struct Variant {
  std::vector<Part> parts;
  std::string media_uri;
  std::string iframe_uri;
  // Empty if the sound is in the segments of `media_uri`. The first is the
  // default. Each variant has a group of its own, so that the default sound is
  // cut from the bytes that are read for the picture anyway.
  std::vector<SoundTrack> sound;
};

// Refers to each variant's media and I-frame playlists. The second is left out
// unless every part has video. Fails as Segments() does. No URI or title can
// inject a tag.
absl::StatusOr<std::string> MasterPlaylist(
    absl::Span<const Variant> variants,
    absl::Span<const SubtitleTrack> subtitles = {});

}  // namespace segue::hls
