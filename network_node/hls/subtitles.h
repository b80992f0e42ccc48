// Serves one subtitle track in HLS, with a WebVTT segment for each part.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/cord.h"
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

// Writes a segment from the stored WebVTT as that arrives, so that a long track
// never takes much time at once.
class SubtitleMaker {
 public:
  SubtitleMaker(const SubtitleSegment& segment, int64_t stored_bytes)
      : segment_(segment), missing_bytes_(stored_bytes) {}

  // Takes the next stored bytes, and returns the segment's next text.
  absl::StatusOr<std::string> Take(const absl::Cord& stored);

 private:
  SubtitleSegment segment_;
  int64_t missing_bytes_;
  // The file's first line, and the cues that have not been written.
  std::string unwritten_;
  bool begun_ = false;
};

}  // namespace segue::hls
