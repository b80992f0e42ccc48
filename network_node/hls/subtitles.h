// Serves one subtitle track in HLS, with a WebVTT segment for each part.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "absl/time/time.h"
#include "absl/types/span.h"
#include "common/model/web_vtt.h"
#include "network_node/hls/segments.h"

namespace segue::hls {

// The subtitles for MediaPlaylist(`parts`). A segment's URI is its part's
// `segment_uri_prefix` and the token of a SubtitleSegment.
absl::StatusOr<std::string> SubtitlePlaylist(absl::Span<const Part> parts);

struct SubtitleSegment {
  // Fails with InvalidArgument.
  static absl::StatusOr<SubtitleSegment> Parse(absl::string_view token);
  std::string Token() const;

  // Cuts a clip's cues to the segment, and puts them on the playlist's
  // timeline.
  std::string Write(const std::vector<TextCue>& cues) const;

  // Its times in the clip.
  absl::Duration from;
  absl::Duration until;
  // Where `from` lies on the playlist's timeline.
  int64_t ticks = 0;
};

}  // namespace segue::hls
