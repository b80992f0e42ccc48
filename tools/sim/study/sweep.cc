#include "tools/sim/study/sweep.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "common/runtime/status.h"
#include "common/runtime/units.h"

namespace segue {
namespace {

constexpr int kMaxValues = 1000;

}  // namespace

std::vector<std::string> SplitList(absl::string_view text, char separator) {
  std::vector<std::string> words =
      absl::StrSplit(text, separator, absl::SkipWhitespace());
  for (std::string& word : words) absl::StripAsciiWhitespace(&word);
  return words;
}

std::pair<absl::string_view, absl::string_view> NumberAndUnit(
    absl::string_view value) {
  const size_t end =
      std::min(value.size(), value.find_first_not_of("0123456789."));
  return {value.substr(0, end), value.substr(end)};
}

absl::StatusOr<std::vector<std::string>> SweptValues(absl::string_view text) {
  std::vector<std::string> values;
  if (!absl::StrContains(text, ':')) {
    values = SplitList(text, ',');
  } else if (const std::vector<std::string> range = SplitList(text, ':');
             range.size() == 2 || range.size() == 3) {
    const absl::string_view unit = NumberAndUnit(range.back()).second;
    std::vector<double> numbers;
    for (const std::string& word : range) {
      ASSIGN_OR_RETURN(numbers.emplace_back(),
                       ParseNumber(absl::StripSuffix(word, unit)));
    }
    const double step = numbers.size() == 3 ? numbers[2] : 1;
    for (int i = 0;
         i <= kMaxValues && numbers[0] + i * step <= numbers[1] + step * 1e-9;
         ++i) {
      values.push_back(absl::StrFormat("%.12g%s", numbers[0] + i * step, unit));
    }
  }
  if (!values.empty() && values.size() <= kMaxValues) return values;
  return absl::InvalidArgumentError(
      absl::StrCat("'", text, "' must give 1 to ", kMaxValues,
                   " values, as in 0.5,0.8 or 10:40:5 (from, to, step)"));
}

}  // namespace segue
