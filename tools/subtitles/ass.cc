#include "tools/subtitles/ass.h"

#include <algorithm>
#include <optional>
#include <utility>
#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "common/runtime/status.h"
#include "tools/subtitles/cue_time.h"
#include "tools/subtitles/plain_text.h"

namespace segue::subtitles {
namespace {

// The places of a Dialogue line's fields, if no Format line says otherwise.
struct Format {
  size_t fields = 10;
  size_t start = 1;
  size_t end = 2;
  size_t text = 9;
};

// Returns what follows "KEY:", if the line begins so.
std::optional<absl::string_view> ValueOf(absl::string_view key,
                                         absl::string_view line) {
  const size_t colon = line.find(':');
  if (colon == absl::string_view::npos ||
      !absl::EqualsIgnoreCase(Trim(line.substr(0, colon)), key)) {
    return std::nullopt;
  }
  return line.substr(colon + 1);
}

absl::Status ReadFormat(absl::string_view value, Format& format) {
  const std::vector<absl::string_view> names = absl::StrSplit(value, ',');
  const auto place = [&names](absl::string_view wanted) -> size_t {
    return std::ranges::find_if(names,
                                [wanted](absl::string_view name) {
                                  return absl::EqualsIgnoreCase(Trim(name),
                                                                wanted);
                                }) -
           names.begin();
  };
  const Format found = {names.size(), place("Start"), place("End"),
                        place("Text")};
  // The styles have a Format line too, with none of these fields.
  if (std::min({found.start, found.end, found.text}) == found.fields) {
    return absl::OkStatus();
  }
  if (std::max({found.start, found.end, found.text}) == found.fields) {
    return absl::InvalidArgumentError(
        "the Format line needs Start, End and Text");
  }
  format = found;
  return absl::OkStatus();
}

absl::StatusOr<absl::Duration> ReadTime(absl::string_view field) {
  absl::string_view rest = Trim(field);
  const std::optional<absl::Duration> time = ConsumeTime(rest);
  if (time.has_value() && rest.empty()) return *time;
  return absl::InvalidArgumentError(absl::StrCat(
      "cannot read the time ", Quoted(field), "; write it like 0:01:02.50"));
}

absl::Status ReadDialogue(absl::string_view value, const Format& format,
                          int line, CueList& cues) {
  const std::vector<absl::string_view> fields = absl::StrSplit(value, ',');
  if (fields.size() < format.fields) {
    return absl::InvalidArgumentError(absl::StrCat("the Dialogue line has ",
                                                   fields.size(), " of its ",
                                                   format.fields, " fields"));
  }
  // Any further commas belong to the text.
  const size_t commas = fields.size() - format.fields;
  const auto field = [&](size_t place) {
    return fields[place > format.text ? place + commas : place];
  };
  ASSIGN_OR_RETURN(const absl::Duration from, ReadTime(field(format.start)));
  ASSIGN_OR_RETURN(const absl::Duration until, ReadTime(field(format.end)));
  const char* const first = fields[format.text].begin();
  const absl::string_view text(first,
                               fields[format.text + commas].end() - first);
  cues.Add(from, until, WithoutOverrides(text), line);
  return absl::OkStatus();
}

}  // namespace

bool LooksLikeAss(absl::string_view text) {
  for (const absl::string_view raw : absl::StrSplit(text, '\n')) {
    const absl::string_view line = Trim(raw);
    if (absl::EqualsIgnoreCase(line, "[Script Info]") ||
        absl::EqualsIgnoreCase(line, "[Events]") ||
        ValueOf("Dialogue", line).has_value()) {
      return true;
    }
    if (absl::StartsWith(line, "WEBVTT") || absl::StrContains(line, "->")) {
      return false;
    }
  }
  return false;
}

absl::StatusOr<Cues> ReadAss(absl::string_view text) {
  CueList cues;
  Format format;
  int number = 0;
  for (const absl::string_view line : absl::StrSplit(text, '\n')) {
    ++number;
    absl::Status status;
    if (const auto names = ValueOf("Format", line)) {
      status = ReadFormat(*names, format);
    } else if (const auto fields = ValueOf("Dialogue", line)) {
      status = ReadDialogue(*fields, format, number, cues);
    }
    RETURN_IF_ERROR(Annotate(status, absl::StrCat("line ", number)));
  }
  return std::move(cues).Finish();
}

}  // namespace segue::subtitles
