#include "network_node/hls/playlist.h"

#include <algorithm>
#include <cstdint>
#include <vector>

#include "absl/strings/str_cat.h"
#include "common/runtime/status.h"
#include "network_node/hls/stitched_segment.h"

namespace segue::hls {
namespace {

// Returns the fields that all of a playlist's stitched segments share.
StitchedSegment SharedFields(absl::Span<const Part> parts) {
  const v1::AudioEncoding* silence = SilenceFor(parts);
  StitchedSegment stitched{
      .silence_rate = silence != nullptr ? silence->sample_rate() : 0,
      .silence_channels = silence != nullptr ? silence->channels() : 0};
  for (const Part& part : parts) {
    const v1::ClipIndex& clip = part.index->proto();
    stitched.reorder_delay_ticks = std::max<int64_t>(
        stitched.reorder_delay_ticks, clip.reorder_delay_ticks());
    stitched.restate_video |= clip.video().parameter_sets() !=
                              parts[0].index->proto().video().parameter_sets();
  }
  return stitched;
}

void AppendStitchedSegments(const StitchedSegment& common, Kind kind,
                            const std::vector<Segment>& segments,
                            std::string& text) {
  StitchedSegment stitched = common;
  const Part* part = nullptr;
  std::string uri;
  absl::Cord init_segment;
  for (const Segment& segment : segments) {
    const ClipIndex& index = *segment.part->index;
    stitched.kind = StitchedSegment::Kind::kContinuation;
    if (segment.part != part) {
      AppendJoin(part, *segment.part, text);
      part = segment.part;
      uri = SafeUri(part->segment_uri_prefix);
      stitched.kind = StitchedSegment::Kind::kAfterJoin;
      if (const SegmentMaker maker(index, common);
          maker.init_segment() != init_segment) {
        init_segment = maker.init_segment();
        absl::StrAppend(&text, "#EXT-X-MAP:URI=\"", uri, common.Token(),
                        "\"\n");
      }
    }
    if (kind == Kind::kIFrames) stitched.kind = StitchedSegment::Kind::kStill;
    stitched.first = segment.first;
    stitched.end = segment.end;
    stitched.ticks = segment.ticks;
    AppendDuration(segment, text);
    absl::StrAppend(&text, uri, stitched.Token(), "\n");
  }
}

absl::StatusOr<std::string> Playlist(absl::Span<const Part> parts, Kind kind,
                                     bool muted = false) {
  ASSIGN_OR_RETURN(const std::vector<Segment> segments, Segments(parts, kind));
  std::string text = Heading(TargetSeconds(segments));
  if (kind == Kind::kIFrames) text += "#EXT-X-I-FRAMES-ONLY\n";
  if (KeyframesAreClosed(parts)) text += "#EXT-X-INDEPENDENT-SEGMENTS\n";
  if (parts.size() == 1 && !muted) {
    AppendByteRanges(segments, text);
  } else {
    StitchedSegment common = SharedFields(parts);
    common.muted = muted;
    AppendStitchedSegments(common, kind, segments, text);
  }
  return text + kEndList;
}

}  // namespace

absl::StatusOr<std::string> MediaPlaylist(absl::Span<const Part> parts) {
  return Playlist(parts, Kind::kMedia);
}

absl::StatusOr<std::string> PicturePlaylist(absl::Span<const Part> parts) {
  for (const Part& part : parts) {
    if (!part.index->proto().has_video()) {
      return absl::NotFoundError("a clip in the playlist has no picture");
    }
  }
  return Playlist(parts, Kind::kMedia, /*muted=*/true);
}

absl::StatusOr<std::string> IFramePlaylist(absl::Span<const Part> parts) {
  return Playlist(parts, Kind::kIFrames);
}

}  // namespace segue::hls
