// Writes the HLS playlists (RFC 8216) of one rendition. For one clip, the
// segments are byte ranges of its stored MP4. For several, each is a
// StitchedSegment on a shared timeline.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "absl/types/span.h"
#include "network_node/hls/segments.h"

namespace segue::hls {

inline constexpr char kContentType[] = "application/vnd.apple.mpegurl";

// Each playlist plays `parts` in order, and fails as Segments() does.

// Segments start on keyframes and last two seconds, or as much more as the
// keyframes dictate.
absl::StatusOr<std::string> MediaPlaylist(absl::Span<const Part> parts);

// The same segments without their sound, each a StitchedSegment. hls.js plays
// alternate sound only beside these. Fails with NotFound unless every part has
// video.
absl::StatusOr<std::string> PicturePlaylist(absl::Span<const Part> parts);

// Fails with NotFound unless every part has video.
absl::StatusOr<std::string> IFramePlaylist(absl::Span<const Part> parts);

}  // namespace segue::hls
