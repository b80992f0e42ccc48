#include "common/model/web_vtt.h"

#include <cstdint>
#include <optional>
#include <utility>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"

namespace segue {
namespace {

constexpr absl::string_view kFirstLine = "WEBVTT\n";
constexpr absl::string_view kArrow = " --> ";

std::optional<absl::Duration> ParseCueTime(absl::string_view text) {
  const std::vector<absl::string_view> parts =
      absl::StrSplit(text, absl::ByAnyChar(":."));
  const std::vector<absl::Duration> units = {absl::Hours(1), absl::Minutes(1),
                                             absl::Seconds(1),
                                             absl::Milliseconds(1)};
  if (parts.size() != units.size()) return std::nullopt;
  absl::Duration time;
  for (size_t i = 0; i < parts.size(); ++i) {
    uint32_t count = 0;
    if (!absl::SimpleAtoi(parts[i], &count)) return std::nullopt;
    time += units[i] * count;
  }
  return time;
}

}  // namespace

std::string FormatCueTime(absl::Duration time) {
  const int64_t ms = absl::ToInt64Milliseconds(time);
  return absl::StrFormat("%02d:%02d:%02d.%03d", ms / 3'600'000,
                         ms / 60'000 % 60, ms / 1000 % 60, ms % 1000);
}

std::string WriteWebVtt(const std::vector<TextCue>& cues,
                        absl::string_view header) {
  std::string text =
      absl::StrCat(kFirstLine, header, header.empty() ? "" : "\n");
  for (const TextCue& cue : cues) {
    absl::StrAppend(
        &text, "\n", FormatCueTime(cue.from), kArrow, FormatCueTime(cue.until),
        "\n",
        absl::StrReplaceAll(cue.text,
                            {{"&", "&amp;"}, {"<", "&lt;"}, {">", "&gt;"}}),
        "\n");
  }
  return text;
}

absl::StatusOr<std::vector<TextCue>> ReadStoredWebVtt(absl::string_view text) {
  const auto damaged = [] {
    return absl::DataLossError("the stored subtitles are damaged");
  };
  if (!absl::ConsumePrefix(&text, kFirstLine)) return damaged();
  std::vector<TextCue> cues;
  if (text.empty()) return cues;
  if (!absl::ConsumePrefix(&text, "\n") || !absl::ConsumeSuffix(&text, "\n")) {
    return damaged();
  }
  using Halves = std::pair<absl::string_view, absl::string_view>;
  for (const absl::string_view block : absl::StrSplit(text, "\n\n")) {
    const Halves lines = absl::StrSplit(block, absl::MaxSplits('\n', 1));
    const Halves times = absl::StrSplit(lines.first, kArrow);
    const std::optional<absl::Duration> from = ParseCueTime(times.first);
    const std::optional<absl::Duration> until = ParseCueTime(times.second);
    if (!from.has_value() || !until.has_value() || *from >= *until) {
      return damaged();
    }
    cues.push_back(
        {*from, *until,
         absl::StrReplaceAll(lines.second,
                             {{"&amp;", "&"}, {"&lt;", "<"}, {"&gt;", ">"}})});
  }
  return cues;
}

}  // namespace segue
