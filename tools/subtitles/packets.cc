#include "tools/subtitles/packets.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>
#include <vector>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "common/runtime/status.h"
#include "tools/subtitles/encoding.h"
#include "tools/subtitles/plain_text.h"

namespace segue::subtitles {
namespace {

// A packet that states no duration is shown until the next, but no longer.
constexpr absl::Duration kMaxUnstatedDuration = absl::Seconds(5);

struct Packet {
  absl::Duration time;
  absl::Duration duration;
  absl::string_view bytes;
};

// The list has a time base, "#tb 0: 1/1000", and then for each packet its
// stream, decoding time, time, duration and size: "0, 523, 523, 1000, 24, ...".
absl::StatusOr<std::vector<Packet>> Split(const Packets& packets) {
  const auto damaged = [] { return absl::DataLossError("it is damaged"); };
  std::vector<Packet> found;
  absl::string_view data = packets.data;
  int64_t numerator = 0;
  int64_t denominator = 0;
  for (absl::string_view line :
       absl::StrSplit(packets.list, '\n', absl::SkipEmpty())) {
    if (absl::ConsumePrefix(&line, "#tb 0:")) {
      const std::pair<absl::string_view, absl::string_view> base =
          absl::StrSplit(line, '/');
      if (!absl::SimpleAtoi(base.first, &numerator) ||
          !absl::SimpleAtoi(base.second, &denominator)) {
        return damaged();
      }
      continue;
    }
    if (line.front() == '#') continue;
    const std::vector<absl::string_view> fields = absl::StrSplit(line, ',');
    int64_t ticks = 0;
    int64_t duration_ticks = 0;
    size_t size = 0;
    if (numerator <= 0 || denominator <= 0 || fields.size() < 5 ||
        !absl::SimpleAtoi(fields[2], &ticks) ||
        !absl::SimpleAtoi(fields[3], &duration_ticks) ||
        !absl::SimpleAtoi(fields[4], &size) || size > data.size()) {
      return damaged();
    }
    const auto to_time = [&](int64_t count) {
      constexpr double kMaxSeconds = 1e10;
      return absl::Seconds(std::clamp(1.0 * count * numerator / denominator,
                                      -kMaxSeconds, kMaxSeconds));
    };
    found.push_back(
        {to_time(ticks), to_time(duration_ticks), data.substr(0, size)});
    data.remove_prefix(size);
  }
  return found;
}

// Returns the part of a packet that is the cue's styled text.
absl::string_view TextIn(absl::string_view codec, absl::string_view bytes) {
  if (codec == "mov_text") {
    // The text has its length before it, and boxes of styles after it.
    if (bytes.size() < 2) return {};
    return bytes.substr(2, static_cast<uint8_t>(bytes[0]) * 256 +
                               static_cast<uint8_t>(bytes[1]));
  }
  if (codec == "ass") {
    // Matroska keeps a Dialogue line with a number in place of its times.
    constexpr int kFieldsBeforeText = 8;
    for (int i = 0; i < kFieldsBeforeText; ++i) {
      const size_t comma = bytes.find(',');
      if (comma == absl::string_view::npos) return {};
      bytes.remove_prefix(comma + 1);
    }
  }
  return bytes;
}

absl::Duration WholeMilliseconds(absl::Duration time) {
  return absl::Milliseconds(std::llround(absl::ToDoubleMilliseconds(time)));
}

}  // namespace

bool CanReadPackets(absl::string_view codec) {
  return codec == "subrip" || codec == "srt" || codec == "webvtt" ||
         codec == "text" || codec == "mov_text" || codec == "ass";
}

absl::StatusOr<Cues> ReadPackets(const Packets& packets, absl::Duration start,
                                 const std::string& encoding) {
  ASSIGN_OR_RETURN(const std::vector<Packet> list, Split(packets));
  CueList cues;
  bool guessed = false;
  int unreadable = 0;
  for (size_t i = 0; i < list.size(); ++i) {
    const Packet& packet = list[i];
    const absl::StatusOr<LegacyText> decoded =
        Decode(TextIn(packets.codec, packet.bytes), encoding);
    if (!decoded.ok()) {
      ++unreadable;
      continue;
    }
    guessed |= decoded->first_legacy_line > 0 && encoding.empty();
    absl::Duration end = packet.time + packet.duration;
    if (end <= packet.time) {
      end = packet.time + kMaxUnstatedDuration;
      if (i + 1 < list.size() && list[i + 1].time > packet.time) {
        end = std::min(end, list[i + 1].time);
      }
    }
    cues.Add(WholeMilliseconds(packet.time - start),
             WholeMilliseconds(end - start),
             packets.codec == "ass" ? WithoutOverrides(decoded->text)
                                    : WithoutTags(decoded->text));
  }
  Cues result = std::move(cues).Finish();
  if (guessed) result.notices.push_back(GuessNotice("its text"));
  if (unreadable > 0) {
    result.notices.push_back(absl::StrCat(
        "left out ", CountOfCues(unreadable),
        " in an unknown encoding, which --subtitle-encoding can name"));
  }
  return result;
}

}  // namespace segue::subtitles
