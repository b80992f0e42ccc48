// HLS playlists (RFC 8216). For one clip, the segments are byte ranges of its
// stored MP4; for several, they are pieces on one timeline (see piece.h).
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "absl/time/time.h"
#include "absl/types/span.h"
#include "common/model/clip_index.h"

namespace segue::hls {

inline constexpr char kContentType[] = "application/vnd.apple.mpegurl";

// A clip, or a stretch of one. It starts at the keyframe at or before `from`,
// and ends with the fragment that reaches `to`.
struct Part {
  const ClipIndex* index = nullptr;
  // Of the clip's video.mp4, relative to the playlist and percent-encoded.
  std::string video_uri;
  absl::Duration from = absl::ZeroDuration();
  absl::Duration to = absl::InfiniteDuration();
  // What goes before a StitchedSegment's token to make its URI. Needed for
  // several parts.
  std::string piece_uri;
};

// Each plays `parts` one after another. They fail with InvalidArgument for no
// parts, a clip that is not MP4 or an empty stretch, and with OutOfRange for a
// `from` past the clip's end. No URI can break out of its place in the text.

// Points to the other two. `iframe_uri` is left out unless every part has a
// picture.
absl::StatusOr<std::string> MasterPlaylist(absl::Span<const Part> parts,
                                           absl::string_view media_uri,
                                           absl::string_view iframe_uri);

// Segments start on keyframes and last two seconds, or as much more as the
// keyframes dictate.
absl::StatusOr<std::string> MediaPlaylist(absl::Span<const Part> parts);

// NotFound unless every part has a picture.
absl::StatusOr<std::string> IFramePlaylist(absl::Span<const Part> parts);

}  // namespace segue::hls
