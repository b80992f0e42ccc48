#include "network_node/hls/playlist.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "common/mp4/audio_encoding.h"
#include "common/mp4/timescale.h"
#include "common/mp4/video_range.h"
#include "common/runtime/status.h"
#include "network_node/hls/stitched_segment.h"

namespace segue::hls {
namespace {

// A player fetches a whole segment before it shows anything after a seek, so
// they are short. Just under two seconds allows for keyframes that come a frame
// early.
constexpr absl::Duration kSegmentDuration = absl::Milliseconds(1900);

// EXT-X-MAP needs version 6.
constexpr char kPreamble[] = "#EXTM3U\n#EXT-X-VERSION:6\n";

enum class Kind { kMedia, kIFrames };

struct Segment {
  const Part* part = nullptr;
  // The clip's fragments from `first` up to `end`.
  int first = 0;
  int end = 0;
  // In the rendition's own video.mp4.
  int64_t offset = 0;
  int64_t bytes = 0;
  absl::Duration time;
  absl::Duration duration;
};

struct Bandwidth {
  int64_t peak = 0;
  int64_t average = 0;
};

std::string SafeUri(absl::string_view uri) {
  std::string safe;
  for (const char c : uri) {
    const auto byte = static_cast<uint8_t>(c);
    if (byte <= ' ' || byte >= 0x7f || c == '"' || c == '#') {
      absl::StrAppendFormat(&safe, "%%%02X", byte);
    } else {
      safe.push_back(c);
    }
  }
  return safe;
}

absl::Status Check(const Part& part) {
  if (!part.index->is_mp4()) {
    return absl::InvalidArgumentError("the clip is not video, so has no HLS");
  }
  if (part.from < absl::ZeroDuration() || part.to <= part.from) {
    return absl::InvalidArgumentError(
        "a part must start at 0 or later, and end after it starts");
  }
  if (part.from >= part.index->duration()) {
    return absl::OutOfRangeError(
        absl::StrFormat("%g s is past the end of the clip, which lasts %g s",
                        absl::ToDoubleSeconds(part.from),
                        absl::ToDoubleSeconds(part.index->duration())));
  }
  return absl::OkStatus();
}

void AddSegments(const Part& part, Kind kind, std::vector<Segment>& segments) {
  const ClipIndex& index = *part.index;
  ClipIndex::Iterator first = index.Seek(index.KeyframeAtOrBefore(part.from));
  for (ClipIndex::Iterator next = first;;) {
    ++next;
    const absl::Duration duration = next.time() - first.time();
    const bool last =
        next.number() == index.fragment_count() || next.time() >= part.to;
    if (!last && (!index.IsKeyframe(next.number()) ||
                  (kind == Kind::kMedia && duration < kSegmentDuration))) {
      continue;
    }
    segments.push_back({.part = &part,
                        .first = first.number(),
                        .end = next.number(),
                        .offset = first.offset() - index.file_offset(),
                        .bytes = kind == Kind::kMedia
                                     ? next.offset() - first.offset()
                                     : (*first).keyframe_bytes,
                        .time = first.time(),
                        .duration = duration});
    if (last) return;
    first = next;
  }
}

absl::StatusOr<std::vector<Segment>> Segments(absl::Span<const Part> parts,
                                              Kind kind) {
  if (parts.empty()) {
    return absl::InvalidArgumentError("a playlist needs at least one clip");
  }
  std::vector<Segment> segments;
  for (const Part& part : parts) {
    RETURN_IF_ERROR(Check(part));
    if (kind == Kind::kIFrames && !part.index->proto().has_video()) {
      return absl::NotFoundError("a clip without a picture has no I-frames");
    }
    AddSegments(part, kind, segments);
  }
  return segments;
}

// No segment's rounded duration may exceed the target (RFC 8216, 4.3.3.1).
int64_t TargetSeconds(const std::vector<Segment>& segments) {
  absl::Duration longest = absl::Seconds(1);
  for (const Segment& segment : segments) {
    longest = std::max(longest, segment.duration);
  }
  return absl::ToInt64Seconds(longest + absl::Milliseconds(500));
}

// The peak is over runs of segments that last at least half the target duration
// (RFC 8216, 4.1), so a short last segment does not inflate it.
Bandwidth BandwidthOf(const std::vector<Segment>& segments) {
  const auto rate = [](int64_t bytes, absl::Duration duration) {
    return static_cast<int64_t>(
        std::ceil(8.0 * bytes / absl::ToDoubleSeconds(duration)));
  };
  const absl::Duration target = absl::Seconds(TargetSeconds(segments));
  int64_t peak = 0;
  int64_t total_bytes = 0;
  absl::Duration total;
  for (size_t first = 0; first < segments.size(); ++first) {
    total_bytes += segments[first].bytes;
    total += segments[first].duration;
    int64_t bytes = 0;
    absl::Duration duration;
    for (size_t i = first; i < segments.size() && duration < target; ++i) {
      bytes += segments[i].bytes;
      duration += segments[i].duration;
      if (duration >= target / 2) peak = std::max(peak, rate(bytes, duration));
    }
  }
  const int64_t average = rate(total_bytes, total);
  return {.peak = std::max(peak, average), .average = average};
}

bool KeyframesAreClosed(absl::Span<const Part> parts) {
  return std::all_of(parts.begin(), parts.end(), [](const Part& part) {
    return part.index->proto().open_keyframes().empty();
  });
}

// Returns the encoding of the silence that fills parts without audio: that of
// the first part with plain AAC, or a default. Null if no part has audio.
const v1::AudioEncoding* SilenceFor(absl::Span<const Part> parts) {
  const v1::AudioEncoding& fallback = mp4::SilentAudioEncoding();
  bool any_sound = false;
  for (const Part& part : parts) {
    const v1::ClipIndex& clip = part.index->proto();
    if (clip.audio().codec() == fallback.codec()) return &clip.audio();
    any_sound |= clip.has_audio();
  }
  return any_sound ? &fallback : nullptr;
}

// Frames per second in the fragments from `first` up to `end`; 0 if unknown.
double FrameRate(const ClipIndex& index, int first, int end) {
  double frames = 0;
  ClipIndex::Iterator at = index.Seek(first);
  const absl::Duration start = at.time();
  for (; at.number() < end; ++at) frames += (*at).video_samples;
  return frames / absl::ToDoubleSeconds(at.time() - start);
}

// The highest frame rate (4.3.4.2). Rounded timestamps make segments differ a
// little even at a constant rate, so a clip's mean stands for those close to
// it.
double PeakFrameRate(absl::Span<const Part> parts,
                     const std::vector<Segment>& segments) {
  double mean = 0;
  for (const Part& part : parts) {
    mean =
        std::max(mean, FrameRate(*part.index, 0, part.index->fragment_count()));
  }
  double peak = 0;
  for (const Segment& segment : segments) {
    if (segment.duration < kSegmentDuration) continue;
    peak = std::max(
        peak, FrameRate(*segment.part->index, segment.first, segment.end));
  }
  return peak > 1.01 * mean ? peak : mean;
}

// Empty unless the clips' colour tags tell. Players then assume SDR.
absl::string_view VideoRangeAttribute(absl::Span<const Part> parts) {
  mp4::VideoRange range = mp4::VideoRange::kSdr;
  for (const Part& part : parts) {
    range = std::max(
        range, mp4::ReadVideoRange(part.index->proto().video().sample_entry()));
  }
  if (range == mp4::VideoRange::kPq) return ",VIDEO-RANGE=PQ";
  if (range == mp4::VideoRange::kHlg) return ",VIDEO-RANGE=HLG";
  return range == mp4::VideoRange::kSdr ? ",VIDEO-RANGE=SDR" : "";
}

std::string Attributes(absl::Span<const Part> parts, Kind kind,
                       const std::vector<Segment>& segments) {
  std::vector<std::string> codecs;
  const auto add = [&codecs](const std::string& codec) {
    if (!codec.empty() &&
        std::find(codecs.begin(), codecs.end(), codec) == codecs.end()) {
      codecs.push_back(codec);
    }
  };
  const v1::VideoEncoding* largest = &parts[0].index->proto().video();
  for (const Part& part : parts) {
    const v1::ClipIndex& clip = part.index->proto();
    add(clip.video().codec());
    const v1::AudioEncoding* audio =
        clip.has_audio() ? &clip.audio() : SilenceFor(parts);
    if (kind == Kind::kMedia && audio != nullptr) add(audio->codec());
    if (clip.video().height() > largest->height()) largest = &clip.video();
  }
  const Bandwidth bandwidth = BandwidthOf(segments);
  std::string text = absl::StrFormat(
      "BANDWIDTH=%d,AVERAGE-BANDWIDTH=%d,CODECS=\"%s\"", bandwidth.peak,
      bandwidth.average, SafeUri(absl::StrJoin(codecs, ",")));
  if (largest->height() > 0) {
    absl::StrAppend(&text, ",RESOLUTION=", largest->width(), "x",
                    largest->height(), VideoRangeAttribute(parts));
  }
  if (kind == Kind::kMedia) {
    const double rate = PeakFrameRate(parts, segments);
    if (rate > 0) absl::StrAppendFormat(&text, ",FRAME-RATE=%.3f", rate);
  }
  return text;
}

void AppendDuration(const Segment& segment, std::string& text) {
  absl::StrAppendFormat(&text, "#EXTINF:%.6f,\n",
                        absl::ToDoubleSeconds(segment.duration));
}

void AppendByteRanges(const std::vector<Segment>& segments, std::string& text) {
  const ClipIndex& index = *segments[0].part->index;
  const std::string uri = SafeUri(segments[0].part->video_uri);
  const int64_t init_bytes = std::ssize(index.proto().init_segment());
  absl::StrAppendFormat(&text, "#EXT-X-MAP:URI=\"%s\",BYTERANGE=\"%d@%d\"\n",
                        uri, init_bytes,
                        index.Offset(0) - index.file_offset() - init_bytes);
  for (const Segment& segment : segments) {
    AppendDuration(segment, text);
    absl::StrAppendFormat(&text, "#EXT-X-BYTERANGE:%d@%d\n%s\n", segment.bytes,
                          segment.offset, uri);
  }
}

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

void AppendStitchedSegments(absl::Span<const Part> parts, Kind kind,
                            const std::vector<Segment>& segments,
                            std::string& text) {
  const StitchedSegment common = SharedFields(parts);
  StitchedSegment stitched = common;
  const Part* part = nullptr;
  std::string uri;
  absl::Cord init_segment;
  for (const Segment& segment : segments) {
    const ClipIndex& index = *segment.part->index;
    stitched.kind = StitchedSegment::Kind::kContinuation;
    if (segment.part != part) {
      // Time is continuous, so only a change of tracks needs the tag.
      if (part != nullptr &&
          part->index->proto().has_video() != index.proto().has_video()) {
        text += "#EXT-X-DISCONTINUITY\n";
      }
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
    AppendDuration(segment, text);
    absl::StrAppend(&text, uri, stitched.Token(), "\n");
    stitched.ticks += mp4::ToTicks(segment.time + segment.duration) -
                      mp4::ToTicks(segment.time);
  }
}

absl::StatusOr<std::string> Playlist(absl::Span<const Part> parts, Kind kind) {
  ASSIGN_OR_RETURN(const std::vector<Segment> segments, Segments(parts, kind));
  std::string text =
      absl::StrCat(kPreamble, "#EXT-X-TARGETDURATION:", TargetSeconds(segments),
                   "\n#EXT-X-PLAYLIST-TYPE:VOD\n");
  if (kind == Kind::kIFrames) text += "#EXT-X-I-FRAMES-ONLY\n";
  if (KeyframesAreClosed(parts)) text += "#EXT-X-INDEPENDENT-SEGMENTS\n";
  if (parts.size() == 1) {
    AppendByteRanges(segments, text);
  } else {
    AppendStitchedSegments(parts, kind, segments, text);
  }
  return text + "#EXT-X-ENDLIST\n";
}

}  // namespace

absl::StatusOr<std::string> MasterPlaylist(absl::Span<const Variant> variants) {
  bool closed = true;
  std::string streams;
  std::string iframe_streams;
  for (const auto& [parts, media_uri, iframe_uri] : variants) {
    ASSIGN_OR_RETURN(const std::vector<Segment> segments,
                     Segments(parts, Kind::kMedia));
    closed &= KeyframesAreClosed(parts);
    absl::StrAppend(&streams, "#EXT-X-STREAM-INF:",
                    Attributes(parts, Kind::kMedia, segments), "\n",
                    SafeUri(media_uri), "\n");
    if (const auto iframes = Segments(parts, Kind::kIFrames); iframes.ok()) {
      absl::StrAppend(&iframe_streams, "#EXT-X-I-FRAME-STREAM-INF:",
                      Attributes(parts, Kind::kIFrames, *iframes), ",URI=\"",
                      SafeUri(iframe_uri), "\"\n");
    }
  }
  return absl::StrCat(kPreamble, closed ? "#EXT-X-INDEPENDENT-SEGMENTS\n" : "",
                      streams, iframe_streams);
}

absl::StatusOr<std::string> MediaPlaylist(absl::Span<const Part> parts) {
  return Playlist(parts, Kind::kMedia);
}

absl::StatusOr<std::string> IFramePlaylist(absl::Span<const Part> parts) {
  return Playlist(parts, Kind::kIFrames);
}

}  // namespace segue::hls
