#include "network_node/hls/subtitles.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "common/mp4/timescale.h"
#include "common/runtime/status.h"
#include "network_node/hls/token.h"

namespace segue::hls {

// A subtitle playlist may have its own target duration (RFC 8216, 6.2.4). Each
// segment costs a read of the whole track, so they are as long as can be.
absl::StatusOr<std::string> SubtitlePlaylist(absl::Span<const Part> parts) {
  ASSIGN_OR_RETURN(const std::vector<Segment> segments,
                   Segments(parts, Kind::kMedia));
  std::vector<Segment> joined;
  for (const Segment& segment : segments) {
    if (joined.empty() || joined.back().part != segment.part) {
      joined.push_back(segment);
    } else {
      joined.back().duration += segment.duration;
    }
  }
  std::string text = Heading(TargetSeconds(joined));
  const Part* before = nullptr;
  for (const Segment& segment : joined) {
    AppendJoin(before, *segment.part, text);
    before = segment.part;
    const SubtitleSegment subtitles{.from = segment.time,
                                    .until = segment.time + segment.duration,
                                    .ticks = segment.ticks};
    AppendDuration(segment, text);
    absl::StrAppend(&text, SafeUri(segment.part->segment_uri_prefix),
                    subtitles.Token(), "\n");
  }
  return text + kEndList;
}

absl::StatusOr<SubtitleSegment> SubtitleSegment::Parse(
    absl::string_view token) {
  ASSIGN_OR_RETURN(
      const std::vector<int64_t> numbers,
      ParseToken(token, {kMaxTokenTime, kMaxTokenTime, kMaxTokenTime}));
  if (numbers[1] <= numbers[0]) return NoSuchPiece();
  return SubtitleSegment{.from = absl::Microseconds(numbers[0]),
                         .until = absl::Microseconds(numbers[1]),
                         .ticks = numbers[2]};
}

std::string SubtitleSegment::Token() const {
  return FormatToken({absl::ToInt64Microseconds(from),
                      absl::ToInt64Microseconds(until), ticks});
}

// Without an X-TIMESTAMP-MAP, the cues' times are the media's own (3.5). FFmpeg
// assumes that in any case.
std::string SubtitleSegment::Write(const std::vector<TextCue>& cues) const {
  const auto place = [this](absl::Duration time) {
    constexpr absl::Duration kUnit = absl::Milliseconds(1);
    return absl::Floor(std::clamp(time, from, until) - from +
                           mp4::FromTicks(ticks) + kUnit / 2,
                       kUnit);
  };
  std::vector<TextCue> placed;
  for (const TextCue& cue : cues) {
    const absl::Duration begins = place(cue.from);
    const absl::Duration ends = place(cue.until);
    if (begins < ends) placed.push_back({begins, ends, cue.text});
  }
  // FFmpeg reads the segments as one file, so each ends with an empty line.
  return WriteWebVtt(placed) + "\n";
}

absl::StatusOr<std::string> SubtitleMaker::Take(const absl::Cord& stored) {
  for (const absl::string_view chunk : stored.Chunks()) {
    absl::StrAppend(&unwritten_, chunk);
  }
  missing_bytes_ -= std::ssize(stored);
  const bool last = missing_bytes_ <= 0;
  const size_t gap = unwritten_.rfind("\n\n");
  if (!last && gap == std::string::npos) return "";
  const size_t whole = last ? unwritten_.size() : gap + 1;
  const auto cues = ReadStoredWebVtt(unwritten_.substr(0, whole));
  if (!cues.ok()) return cues.status();
  const size_t header = WriteWebVtt({}).size();
  unwritten_.erase(header, whole - header);
  std::string text = segment_.Write(*cues);
  if (!last) text.pop_back();
  return std::exchange(begun_, true) ? text.substr(header) : text;
}

}  // namespace segue::hls
