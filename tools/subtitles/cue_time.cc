#include "tools/subtitles/cue_time.h"

#include <cstdint>
#include <string>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"

namespace segue::subtitles {
namespace {

absl::string_view ConsumeDigits(absl::string_view& text) {
  text = absl::StripLeadingAsciiWhitespace(text);
  const absl::string_view digits =
      text.substr(0, text.find_first_not_of("0123456789"));
  text.remove_prefix(digits.size());
  return digits;
}

// Numbers with a mark between each two, such as "::," for SRT's usual form.
struct Fields {
  std::vector<absl::string_view> numbers;
  std::string marks;
};

Fields ConsumeFields(absl::string_view& text) {
  Fields fields{.numbers = {ConsumeDigits(text)}};
  // A comma after the fraction comes before the next time.
  while (fields.marks.size() < 3 && fields.marks != ":." &&
         fields.marks != ":,") {
    absl::string_view rest = absl::StripLeadingAsciiWhitespace(text);
    if (rest.find_first_of(":,.") != 0) break;
    const char mark = rest.front();
    rest.remove_prefix(1);
    const absl::string_view digits = ConsumeDigits(rest);
    if (digits.empty()) break;
    fields.marks += mark;
    fields.numbers.push_back(digits);
    text = rest;
  }
  return fields;
}

}  // namespace

std::optional<absl::Duration> ConsumeTime(absl::string_view& text) {
  absl::string_view rest = absl::StripLeadingAsciiWhitespace(text);
  const bool negative = absl::ConsumePrefix(&rest, "-");
  Fields fields = ConsumeFields(rest);
  if (fields.marks.empty()) return std::nullopt;
  // Two digits after a third colon count frames, at a rate that is not stated.
  if (fields.marks == ":::" && fields.numbers.back().size() != 3) {
    return std::nullopt;
  }
  int milliseconds = 0;
  if (fields.marks.size() == 3 || fields.marks.back() != ':') {
    const std::string padded = absl::StrCat(fields.numbers.back(), "00");
    if (!absl::SimpleAtoi(padded.substr(0, 3), &milliseconds)) {
      return std::nullopt;
    }
    fields.numbers.pop_back();
  }
  if (fields.numbers.size() < 2) return std::nullopt;
  int64_t seconds = 0;
  // Tools that round a fraction up write 60 seconds.
  constexpr int kMaxField = 60;
  int most = 9999;
  for (const absl::string_view digits : fields.numbers) {
    int number = 0;
    if (!absl::SimpleAtoi(digits, &number) || number > most) {
      return std::nullopt;
    }
    seconds = seconds * 60 + number;
    most = kMaxField;
  }
  text = rest;
  const absl::Duration time =
      absl::Seconds(seconds) + absl::Milliseconds(milliseconds);
  return negative ? -time : time;
}

}  // namespace segue::subtitles
