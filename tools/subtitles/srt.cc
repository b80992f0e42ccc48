#include "tools/subtitles/srt.h"

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "common/runtime/status.h"
#include "tools/subtitles/cue_time.h"
#include "tools/subtitles/plain_text.h"

namespace segue::subtitles {
namespace {

constexpr size_t kNone = absl::string_view::npos;

struct Timing {
  absl::Duration from;
  absl::Duration until;
  // Words after the times that are not settings or coordinates.
  std::string text;
};

// Whether the line is a cue's number: "12", "12." or "#12".
bool IsNumber(absl::string_view line) {
  line = absl::StripSuffix(absl::StripPrefix(line, "#"), ".");
  return !line.empty() && std::ranges::all_of(line, absl::ascii_isdigit);
}

// Skips "X1:40", "align:start" and the like.
absl::string_view AfterSettings(absl::string_view text) {
  for (text = Trim(text); !text.empty(); text = Trim(text)) {
    const absl::string_view word = text.substr(0, text.find_first_of(" \t"));
    if (word.find(':') >= word.size() - 1) break;
    text.remove_prefix(word.size());
  }
  return text;
}

std::optional<Timing> ParseTiming(absl::string_view raw) {
  // Word processors and translators replace the arrow's hyphens and the marks.
  const std::string plain = absl::StrReplaceAll(raw, {{"\u00a0", " "},
                                                      {"\u2013", "-"},
                                                      {"\u2014", "-"},
                                                      {"\u2192", ">"},
                                                      {"&gt;", ">"},
                                                      {"\uff1a", ":"},
                                                      {"\uff0c", ","}});
  absl::string_view line = plain;
  // The cue's number may be on the same line.
  if (const size_t space = line.find_first_of(" \t");
      space != kNone && IsNumber(line.substr(0, space)) &&
      Trim(line.substr(space)).find_first_of("0123456789") == 0) {
    line.remove_prefix(space);
  }
  const std::optional<absl::Duration> from = ConsumeTime(line);
  if (!from.has_value()) return std::nullopt;
  const size_t head = line.find('>');
  const size_t next = line.find_first_not_of(" \t-=>,");
  if (next == kNone) return std::nullopt;
  // A hyphen after the arrow's head is the sign of the second time.
  line.remove_prefix(head < next ? line.rfind('>', next) + 1 : next);
  const std::optional<absl::Duration> until = ConsumeTime(line);
  if (!until.has_value() ||
      (!line.empty() && !absl::ascii_isspace(line.front()))) {
    return std::nullopt;
  }
  return Timing{*from, *until, std::string(AfterSettings(line))};
}

// Whether the line begins like "0:00:01,5", which speech hardly does.
bool BeginsWithExactTime(absl::string_view line) {
  const absl::string_view start =
      line.substr(0, line.find_first_not_of("0123456789:,."));
  return std::ranges::count(start, ':') >= 2 &&
         start.find_first_of(",.", start.rfind(':')) < start.size() - 1;
}

// Whether the line has an arrow with a colon and digits on each side.
bool HasArrowBetweenTimes(absl::string_view line) {
  const size_t arrow = line.find("-->");
  const auto like_time = [](absl::string_view side) {
    return absl::StrContains(side, ':') &&
           std::ranges::count_if(side, absl::ascii_isdigit) >= 5;
  };
  return arrow != kNone && like_time(line.substr(0, arrow)) &&
         like_time(line.substr(arrow));
}

bool BeginsWebVttBlock(absl::string_view line) {
  const absl::string_view word = line.substr(0, line.find_first_of(" \t"));
  return word == "NOTE" || line == "STYLE" || line == "REGION";
}

class Reader {
 public:
  absl::Status Read(absl::string_view line) {
    ++line_number_;
    if (line.empty()) {
      after_blank_ = true;
      in_block_ = false;
      return absl::OkStatus();
    }
    // A file that was joined from several has a header for each.
    if (absl::StartsWithIgnoreCase(line, "WEBVTT") &&
        (!timing_.has_value() || (web_vtt_ && line == "WEBVTT"))) {
      web_vtt_ = true;
      in_block_ = true;
    }
    in_block_ |= web_vtt_ && after_blank_ && BeginsWebVttBlock(line);
    ASSIGN_OR_RETURN(std::optional<Timing> timing, ReadTiming(line));
    if (timing.has_value()) {
      BeginCue(*std::move(timing));
    } else if (!in_block_) {
      if (!after_blank_ && LastLineIsNextNumber()) {
        return absl::InvalidArgumentError(
            absl::StrCat("line ", line_number_, ": cue ", last_.text,
                         " has no times before its text"));
      }
      absl::StrAppend(&text_, last_.text, "\n");
      last_ = {line, after_blank_};
    }
    after_blank_ = false;
    return absl::OkStatus();
  }

  Cues Finish() && {
    // A file that was cut short may end in a number.
    if (numbered_ && last_.after_blank && IsNumber(last_.text) &&
        !Trim(text_).empty()) {
      last_ = {};
    }
    EndCue();
    return std::move(cues_).Finish();
  }

 private:
  struct Line {
    absl::string_view text;
    bool after_blank = false;
  };

  // Returns nothing for a line of text. Times that cannot be read are an error,
  // since they would otherwise be shown as part of the cue before.
  absl::StatusOr<std::optional<Timing>> ReadTiming(absl::string_view line) {
    const bool arrow = absl::StrContains(line, "-->");
    const bool begins_block =
        after_blank_ || (last_.after_blank && IsNumber(last_.text));
    // The digits of two times that each have a fraction or hours.
    constexpr int kFullDigits = 10;
    if (std::ranges::count_if(line, absl::ascii_isdigit) >= kFullDigits ||
        (arrow && (after_blank_ || last_.after_blank))) {
      std::optional<Timing> timing = ParseTiming(line);
      // Without an arrow, "10:30:00 - 11:00:00" inside a cue is text.
      if (timing.has_value() &&
          (absl::StrContains(line, '>') || begins_block ||
           IsNumber(last_.text) || BeginsWithExactTime(line))) {
        return timing;
      }
    }
    const bool meant_as_times =
        HasArrowBetweenTimes(line) ||
        (begins_block && BeginsWithExactTime(line)) ||
        (begins_block && arrow && absl::ascii_isdigit(line.front()));
    if (in_block_ || !meant_as_times) return std::optional<Timing>();
    return absl::InvalidArgumentError(absl::StrCat(
        "line ", line_number_, ": cannot read the times in ", Quoted(line),
        "; write them like 00:01:02,500 --> 00:01:04,000"));
  }

  // Whether the line before a line of times names the new cue.
  bool LastLineIsId() const {
    const bool adjacent = !after_blank_;
    if (IsNumber(last_.text)) {
      return !timing_.has_value() || (adjacent && last_.after_blank) ||
             (numbered_ && (adjacent || last_.after_blank));
    }
    return adjacent && last_.after_blank &&
           (web_vtt_ || !absl::StrContains(last_.text, ' '));
  }

  bool LastLineIsNextNumber() const {
    int64_t number = 0;
    return numbered_ && last_.after_blank && !Trim(text_).empty() &&
           absl::SimpleAtoi(last_.text, &number) &&
           number == number_ + int64_t{1};
  }

  void BeginCue(Timing timing) {
    const bool has_id = LastLineIsId();
    numbered_ |= has_id && IsNumber(last_.text);
    if (!has_id || !absl::SimpleAtoi(last_.text, &number_)) number_ = 0;
    if (has_id) last_ = {};
    EndCue();
    text_ = timing.text;
    last_ = {};
    timing_ = std::move(timing);
    timing_line_ = line_number_;
    in_block_ = false;
  }

  void EndCue() {
    if (!timing_.has_value()) return;
    cues_.Add(timing_->from, timing_->until,
              WithoutTags(absl::StrCat(text_, last_.text)), timing_line_);
  }

  CueList cues_;
  int line_number_ = 0;
  bool after_blank_ = true;
  bool web_vtt_ = false;
  // Whether the lines are WebVTT's header, a comment, a style or a region.
  bool in_block_ = false;
  bool numbered_ = false;
  // The cue being read. Its latest line is held back from its text, since that
  // may turn out to be the next cue's id.
  std::optional<Timing> timing_;
  int timing_line_ = 0;
  int number_ = 0;
  std::string text_;
  Line last_;
};

}  // namespace

absl::StatusOr<Cues> ReadSrtOrWebVtt(absl::string_view text) {
  Reader reader;
  for (const absl::string_view line : absl::StrSplit(text, '\n')) {
    RETURN_IF_ERROR(reader.Read(Trim(line)));
  }
  return std::move(reader).Finish();
}

}  // namespace segue::subtitles
