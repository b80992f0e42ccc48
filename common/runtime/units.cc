#include "common/runtime/units.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "common/runtime/status.h"

namespace segue {
namespace {

// Far beyond any drive or clip, and safe to add and multiply a little.
constexpr double kMaxBytes = 0x1p60;
constexpr double kMaxSeconds = 1e9;

absl::Status ParseError(absl::string_view text, absl::string_view why) {
  constexpr size_t kShown = 40;
  return absl::InvalidArgumentError(absl::StrCat(
      "'", text.substr(0, kShown), text.size() > kShown ? "...' " : "' ", why));
}

// Spreadsheets put no-break spaces in numbers and before units.
std::string NormalizeSpaces(absl::string_view text) {
  return std::string(absl::StripAsciiWhitespace(absl::StrReplaceAll(
      text, {{"\u00a0", " "}, {"\u202f", " "}, {"\u00b5", "u"}})));
}

bool IsGrouped(const std::vector<absl::string_view>& groups) {
  return !groups[0].empty() && groups[0].size() <= 3 && groups[0][0] != '0' &&
         std::all_of(groups.begin() + 1, groups.end(),
                     [](absl::string_view group) { return group.size() == 3; });
}

// `digits` holds only digits and separators.
absl::StatusOr<std::string> WithDecimalPoint(absl::string_view digits,
                                             absl::string_view text) {
  absl::string_view whole = digits;
  absl::string_view fraction;
  const size_t mark = digits.find_last_of(".,");
  if (mark != absl::string_view::npos && digits.find(digits[mark]) == mark) {
    whole = digits.substr(0, mark);
    fraction = digits.substr(mark + 1);
    if (digits[mark] == ',' &&
        whole.find_first_of(". '_") == absl::string_view::npos &&
        IsGrouped({whole, fraction})) {
      return ParseError(
          text, absl::StrCat("has two readings; write ", whole, fraction,
                             " or ", whole, ".", fraction));
    }
  }
  const std::vector<absl::string_view> groups =
      absl::StrSplit(whole, absl::ByAnyChar("., '_"));
  if (groups.size() > 1 && !IsGrouped(groups)) {
    return ParseError(text, "has a misplaced separator");
  }
  return absl::StrCat(absl::StrJoin(groups, ""), ".", fraction);
}

// Takes the number at the front of `rest`, and any spaces after it. `expected`
// completes the error when there is none.
absl::StatusOr<double> ConsumeNumber(absl::string_view& rest,
                                     absl::string_view text,
                                     absl::string_view expected) {
  if (absl::StartsWith(rest, "-")) return ParseError(text, "is negative");
  absl::ConsumePrefix(&rest, "+");
  const absl::string_view digits = absl::StripTrailingAsciiWhitespace(
      rest.substr(0, rest.find_first_not_of("0123456789., '_")));
  rest.remove_prefix(digits.size());
  ASSIGN_OR_RETURN(std::string plain, WithDecimalPoint(digits, text));
  if (rest.size() > 1 && absl::ascii_tolower(rest[0]) == 'e') {
    const size_t first = rest[1] == '+' || rest[1] == '-' ? 2 : 1;
    const size_t end =
        std::min(rest.size(), rest.find_first_not_of("0123456789", first));
    if (end > first) {
      absl::StrAppend(&plain, rest.substr(0, end));
      rest.remove_prefix(end);
    }
  }
  rest = absl::StripLeadingAsciiWhitespace(rest);
  double value = 0;
  if (!absl::SimpleAtod(plain, &value)) return ParseError(text, expected);
  if (!std::isfinite(value)) return ParseError(text, "is too large");
  return value;
}

// Takes "k", "Mi" and so on from the front of `unit`.
double ConsumeMultiplier(absl::string_view& unit) {
  const size_t power =
      unit.empty()
          ? absl::string_view::npos
          : absl::string_view("kmgtp").find(absl::ascii_tolower(unit[0]));
  if (power == absl::string_view::npos) return 1;
  unit.remove_prefix(1);
  const bool binary = absl::ConsumePrefix(&unit, "i") ||
                      absl::ConsumePrefix(&unit, "I") || unit.empty();
  return std::pow(binary ? 1024 : 1000, power + 1);
}

bool IsOneOf(absl::string_view word,
             std::initializer_list<absl::string_view> words) {
  return std::any_of(words.begin(), words.end(), [word](absl::string_view w) {
    return absl::EqualsIgnoreCase(word, w);
  });
}

std::optional<double> SecondsPer(absl::string_view unit) {
  if (IsOneOf(unit, {"us", "usec"})) return 1e-6;
  if (IsOneOf(unit, {"ms", "msec", "millisecond", "milliseconds"})) return 1e-3;
  if (IsOneOf(unit, {"s", "sec", "secs", "second", "seconds"})) return 1;
  if (IsOneOf(unit, {"m", "min", "mins", "minute", "minutes"})) return 60;
  if (IsOneOf(unit, {"h", "hr", "hrs", "hour", "hours"})) return 3600;
  if (IsOneOf(unit, {"d", "day", "days"})) return 86400;
  return std::nullopt;
}

constexpr char kNotATime[] = "is not a time; write 12.5, 1:02:03 or 250ms";

absl::StatusOr<double> ClockSeconds(absl::string_view text) {
  const std::vector<std::string> fields =
      absl::StrSplit(absl::StrReplaceAll(text, {{",", "."}}), ':');
  if (fields.size() > 3) return ParseError(text, kNotATime);
  double seconds = 0;
  for (size_t i = 0; i < fields.size(); ++i) {
    const char* allowed = i + 1 < fields.size() ? "0123456789" : "0123456789.";
    double value = 0;
    if (fields[i].find_first_not_of(allowed) != std::string::npos ||
        !absl::SimpleAtod(fields[i], &value) || (i > 0 && value >= 60)) {
      return ParseError(text, kNotATime);
    }
    seconds = seconds * 60 + value;
  }
  return seconds;
}

absl::StatusOr<double> UnitSeconds(absl::string_view text) {
  absl::string_view rest = text;
  double seconds = 0;
  bool first = true;
  do {
    ASSIGN_OR_RETURN(const double count, ConsumeNumber(rest, text, kNotATime));
    const absl::string_view unit =
        rest.substr(0, rest.find_first_of("0123456789 "));
    const std::optional<double> each =
        unit.empty() && first ? 1 : SecondsPer(unit);
    if (!each) return ParseError(text, kNotATime);
    seconds += count * *each;
    rest = absl::StripLeadingAsciiWhitespace(rest.substr(unit.size()));
    first = false;
  } while (!rest.empty());
  return seconds;
}

std::string Scaled(double value, absl::string_view unit) {
  static constexpr const char* kPrefixes[] = {"", "k", "M", "G", "T", "P"};
  size_t power = 0;
  for (; std::abs(value) >= 999.5 && power + 1 < std::size(kPrefixes);
       ++power) {
    value /= 1000;
  }
  return absl::StrFormat("%.3g %s%s", value, kPrefixes[power], unit);
}

// Formats under 1,000 whole KiB, MiB and so on, unless also whole in MB.
std::optional<std::string> WholeBinary(int64_t bytes) {
  if (bytes <= 0 || bytes % 1'000'000 == 0) return std::nullopt;
  for (const char* unit : {" KiB", " MiB", " GiB", " TiB"}) {
    if (bytes % 1024 != 0) break;
    bytes /= 1024;
    if (bytes < 1000) return absl::StrCat(bytes, unit);
  }
  return std::nullopt;
}

}  // namespace

absl::StatusOr<double> ParseNumber(absl::string_view text) {
  constexpr char kExpected[] = "is not a number";
  const std::string input = NormalizeSpaces(text);
  absl::string_view rest = input;
  ASSIGN_OR_RETURN(const double value, ConsumeNumber(rest, input, kExpected));
  if (rest == "%") return value / 100;
  if (!rest.empty()) return ParseError(input, kExpected);
  return value;
}

absl::StatusOr<int64_t> ParseBytes(absl::string_view text) {
  constexpr char kExpected[] = "is not a size; write 256KiB or 4GB";
  const std::string input = NormalizeSpaces(text);
  absl::string_view unit = input;
  ASSIGN_OR_RETURN(double bytes, ConsumeNumber(unit, input, kExpected));
  bytes *= ConsumeMultiplier(unit);
  if (IsOneOf(unit, {"bit", "bits"})) {
    bytes /= 8;
  } else if (!IsOneOf(unit, {"", "b", "byte", "bytes"})) {
    return ParseError(input, kExpected);
  }
  if (bytes > kMaxBytes) return ParseError(input, "is too large");
  return std::llround(bytes);
}

absl::StatusOr<double> ParseBytesPerSecond(absl::string_view text) {
  constexpr char kExpected[] = "is not a rate; write 1.5Mbps or 200KiB/s";
  const std::string input = NormalizeSpaces(text);
  absl::string_view rest = input;
  ASSIGN_OR_RETURN(double rate, ConsumeNumber(rest, input, kExpected));
  const std::string typed = absl::StrReplaceAll(rest, {{" ", ""}});
  absl::string_view unit = typed;
  for (absl::string_view per : {"/second", "/sec", "/s", "ps"}) {
    if (absl::EndsWithIgnoreCase(unit, per)) {
      unit.remove_suffix(per.size());
      break;
    }
  }
  const bool per_second = unit.size() < typed.size();
  rate *= ConsumeMultiplier(unit);
  // Typed all in one case, these do not show whether b or B was meant.
  for (absl::string_view unclear :
       {"mb/s", "gb/s", "kib/s", "mib/s", "KBPS", "MBPS", "GBPS"}) {
    if (typed == unclear) {
      return ParseError(input,
                        "could be bits or bytes; write it like 8Mbps or 1MB/s");
    }
  }
  if (IsOneOf(unit, {"bit", "bits"}) || (per_second && unit == "b")) {
    rate /= 8;
  } else if (!per_second || !IsOneOf(unit, {"B", "byte", "bytes"})) {
    return ParseError(input, kExpected);
  }
  if (rate <= 0) return ParseError(input, "must be above zero");
  if (rate > kMaxBytes) return ParseError(input, "is too large");
  return rate;
}

absl::StatusOr<absl::Duration> ParseTime(absl::string_view text) {
  const std::string input = NormalizeSpaces(text);
  ASSIGN_OR_RETURN(const double seconds, absl::StrContains(input, ':')
                                             ? ClockSeconds(input)
                                             : UnitSeconds(input));
  if (seconds > kMaxSeconds) return ParseError(input, "is too long");
  return absl::Seconds(seconds);
}

std::string FormatBytes(int64_t bytes) {
  return WholeBinary(bytes).value_or(Scaled(static_cast<double>(bytes), "B"));
}

std::string FormatRate(double bytes_per_second) {
  if (bytes_per_second < kMaxBytes &&
      bytes_per_second == std::floor(bytes_per_second)) {
    const std::optional<std::string> binary =
        WholeBinary(static_cast<int64_t>(bytes_per_second));
    if (binary) return *binary + "/s";
  }
  return Scaled(bytes_per_second * 8, "b/s");
}

std::string FormatTime(absl::Duration time) {
  const double seconds = absl::ToDoubleSeconds(time);
  if (std::abs(seconds) < 0.9995) {
    return absl::StrFormat("%.3g ms", seconds * 1000);
  }
  return seconds < 999.5 ? absl::StrFormat("%.3g s", seconds)
                         : absl::StrFormat("%.0f s", seconds);
}

}  // namespace segue
