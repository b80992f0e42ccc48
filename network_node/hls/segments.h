// Cuts clips into HLS segments, and writes the lines that all kinds of playlist
// share.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "absl/time/time.h"
#include "absl/types/span.h"
#include "common/model/clip_index.h"

namespace segue::hls {

// A player fetches a whole segment before it shows anything after a seek, so
// they are short. Just under two seconds allows for keyframes that come a frame
// early.
inline constexpr absl::Duration kSegmentDuration = absl::Milliseconds(1900);

// EXT-X-MAP needs version 6.
inline constexpr char kPreamble[] = "#EXTM3U\n#EXT-X-VERSION:6\n";
inline constexpr char kEndList[] = "#EXT-X-ENDLIST\n";

// A clip, or a stretch of one. It starts at the keyframe at or before `from`,
// and ends with the fragment that reaches `to`.
struct Part {
  const ClipIndex* index = nullptr;
  // The URI of the clip's video.mp4, relative to the playlist, percent-encoded.
  std::string video_uri;
  absl::Duration from = absl::ZeroDuration();
  absl::Duration to = absl::InfiniteDuration();
  // The URI of a segment that is made as it is sent is this prefix and a token.
  std::string segment_uri_prefix;
};

enum class Kind { kMedia, kIFrames };

struct Segment {
  const Part* part = nullptr;
  // The clip's fragments from `first` up to `end`.
  int first = 0;
  int end = 0;
  // In the rendition's own video.mp4.
  int64_t offset = 0;
  int64_t bytes = 0;
  // When it begins in the clip.
  absl::Duration time;
  absl::Duration duration;
  // When it begins on the playlist's timeline. One part keeps its clip's times,
  // and several are joined from 0.
  int64_t ticks = 0;
};

// The result is never empty, and points into `parts`. Fails with
// InvalidArgument for no parts, a clip that is not MP4 or an empty range, and
// with OutOfRange for a `from` past the clip's end.
absl::StatusOr<std::vector<Segment>> Segments(absl::Span<const Part> parts,
                                              Kind kind);

// No segment's rounded duration may exceed the target (RFC 8216, 4.3.3.1).
int64_t TargetSeconds(const std::vector<Segment>& segments);

// Whether each segment can be decoded without the one before.
bool KeyframesAreClosed(absl::Span<const Part> parts);

// Returns the encoding of the silence that fills parts without audio: that of
// the first part with plain AAC, or a default. Null if no part has audio.
const v1::AudioEncoding* SilenceFor(absl::Span<const Part> parts);

// Escapes a URI, so that it cannot inject tags.
std::string SafeUri(absl::string_view uri);

// The first lines of a playlist of segments.
std::string Heading(int64_t target_seconds);

// Marks a join between a clip with pictures and one without. Time is
// continuous, so no other join needs a tag. `before` may be null.
void AppendJoin(const Part* before, const Part& next, std::string& text);
void AppendDuration(const Segment& segment, std::string& text);
// Lists the segments of one part as byte ranges of its stored MP4.
void AppendByteRanges(const std::vector<Segment>& segments, std::string& text);

}  // namespace segue::hls
