// Writes HLS playlists (RFC 8216). For one clip, the segments are byte ranges
// of its stored MP4. For several, each is a StitchedSegment on a shared
// timeline.
#pragma once

#include <string>
#include <vector>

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
  // The URI of the clip's video.mp4, relative to the playlist, percent-encoded.
  std::string video_uri;
  absl::Duration from = absl::ZeroDuration();
  absl::Duration to = absl::InfiniteDuration();
  // A StitchedSegment's URI is this prefix and its token. It is needed only in
  // a playlist of several parts.
  std::string segment_uri_prefix;
};

// Each playlist plays `parts` in order. These fail with InvalidArgument for no
// parts, a clip that is not MP4 or an empty range, and with OutOfRange for a
// `from` past the clip's end. URIs are escaped, so they cannot inject tags.

// One quality of what a master playlist plays, and the URIs of its playlists.
struct Variant {
  std::vector<Part> parts;
  std::string media_uri;
  std::string iframe_uri;
};

// Refers to each variant's media and I-frame playlists. The second is left out
// unless every part has video.
absl::StatusOr<std::string> MasterPlaylist(absl::Span<const Variant> variants);

// Segments start on keyframes and last two seconds, or as much more as the
// keyframes dictate.
absl::StatusOr<std::string> MediaPlaylist(absl::Span<const Part> parts);

// Fails with NotFound unless every part has video.
absl::StatusOr<std::string> IFramePlaylist(absl::Span<const Part> parts);

}  // namespace segue::hls
