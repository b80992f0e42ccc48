#include "network_node/hls/segments.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "common/mp4/audio_encoding.h"
#include "common/mp4/timescale.h"
#include "common/runtime/status.h"

namespace segue::hls {
namespace {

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

}  // namespace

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
  int64_t ticks = parts.size() == 1 ? mp4::ToTicks(segments[0].time) : 0;
  for (Segment& segment : segments) {
    segment.ticks = ticks;
    ticks += mp4::ToTicks(segment.time + segment.duration) -
             mp4::ToTicks(segment.time);
  }
  return segments;
}

int64_t TargetSeconds(const std::vector<Segment>& segments) {
  absl::Duration longest = absl::Seconds(1);
  for (const Segment& segment : segments) {
    longest = std::max(longest, segment.duration);
  }
  return absl::ToInt64Seconds(longest + absl::Milliseconds(500));
}

bool KeyframesAreClosed(absl::Span<const Part> parts) {
  return std::all_of(parts.begin(), parts.end(), [](const Part& part) {
    return part.index->proto().open_keyframes().empty();
  });
}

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

std::string Heading(int64_t target_seconds) {
  return absl::StrCat(kPreamble, "#EXT-X-TARGETDURATION:", target_seconds,
                      "\n#EXT-X-PLAYLIST-TYPE:VOD\n");
}

void AppendJoin(const Part* before, const Part& next, std::string& text) {
  if (before != nullptr &&
      before->index->proto().has_video() != next.index->proto().has_video()) {
    text += "#EXT-X-DISCONTINUITY\n";
  }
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

}  // namespace segue::hls
