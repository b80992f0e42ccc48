#include "tools/cli/stories/story_phrases.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/strip.h"
#include "common/model/story.h"
#include "common/runtime/status.h"
#include "common/runtime/units.h"

namespace segue {
namespace {

using Condition = v1::Story::Condition;
using Comparison = Condition::Comparison;
using Words = std::vector<std::string>;

constexpr absl::string_view kSigns = "<>=!";
constexpr absl::string_view kJoiners = "&|,;";
constexpr absl::string_view kSpaces = " \t\r\n";

// Undoes what word processors and keyboards make of signs, quotes and spaces.
std::string Plain(absl::string_view text) {
  const std::string plain = absl::StrReplaceAll(text, {{"≥", ">="},
                                                       {"≤", "<="},
                                                       {"≠", "!="},
                                                       {"−", "-"},
                                                       {"–", "-"},
                                                       {"“", "\""},
                                                       {"”", "\""},
                                                       {"„", "\""},
                                                       {"‘", "'"},
                                                       {"’", "'"},
                                                       {"\u00a0", " "},
                                                       {"\u202f", " "}});
  return std::string(absl::StripAsciiWhitespace(
      absl::StrReplaceAll(plain, {{"\"", " "}, {"'", " "}})));
}

// Cuts the text at spaces, and around each run of signs or of joiners.
Words Split(absl::string_view text) {
  const auto kind_of = [](char c) {
    if (absl::StrContains(kSpaces, c)) return 0;
    if (absl::StrContains(kSigns, c)) return 1;
    return absl::StrContains(kJoiners, c) ? 2 : 3;
  };
  Words words;
  int before = 0;
  for (const char c : text) {
    const int kind = kind_of(c);
    if (kind != 0 && kind != before) words.emplace_back();
    if (kind != 0) words.back() += c;
    before = kind;
  }
  return words;
}

bool IsOneOf(const std::string& word,
             std::initializer_list<absl::string_view> keywords) {
  return std::ranges::any_of(keywords, [&word](absl::string_view keyword) {
    return absl::EqualsIgnoreCase(word, keyword);
  });
}

std::optional<Comparison> ComparisonOf(const std::string& sign) {
  if (IsOneOf(sign, {"==", "=", "===", "is"})) return Condition::EQUAL;
  if (IsOneOf(sign, {"!=", "<>", "!=="})) return Condition::NOT_EQUAL;
  if (sign == "<") return Condition::LESS;
  if (IsOneOf(sign, {"<=", "=<"})) return Condition::LESS_OR_EQUAL;
  if (sign == ">") return Condition::GREATER;
  if (IsOneOf(sign, {">=", "=>"})) return Condition::GREATER_OR_EQUAL;
  return std::nullopt;
}

// The comparison that holds exactly when this one does not.
Comparison Negated(Comparison comparison) {
  constexpr std::array kNegated = {
      Condition::NOT_EQUAL,        Condition::EQUAL,
      Condition::GREATER_OR_EQUAL, Condition::GREATER,
      Condition::LESS_OR_EQUAL,    Condition::LESS};
  return kNegated.at(comparison);
}

// The comparison that means the same with its two sides swapped.
Comparison Mirrored(Comparison comparison) {
  constexpr std::array kMirrored = {
      Condition::EQUAL,   Condition::NOT_EQUAL,
      Condition::GREATER, Condition::GREATER_OR_EQUAL,
      Condition::LESS,    Condition::LESS_OR_EQUAL};
  return kMirrored.at(comparison);
}

absl::Status NotACondition(absl::string_view text) {
  return absl::InvalidArgumentError(absl::StrCat(
      "'", text,
      "' is not a condition; write `coins >= 3`, `has_key` or `not has_key`, "
      "joined by `and`, with no sums or brackets"));
}

absl::StatusOr<Condition> ParseCondition(Words words, absl::string_view text) {
  bool negated = !words.empty() && IsOneOf(words[0], {"not", "!"});
  if (negated) words.erase(words.begin());
  if (words.size() == 4 && IsOneOf(words[1], {"is"}) &&
      IsOneOf(words[2], {"not"})) {
    words.erase(words.begin() + 2);
    negated = !negated;
  }
  if (words.size() == 1) words.insert(words.end(), {"==", "true"});
  const std::optional<Comparison> sign =
      words.size() == 3 ? ComparisonOf(words[1]) : std::nullopt;
  if (!sign.has_value()) return NotACondition(text);
  Comparison comparison = negated ? Negated(*sign) : *sign;
  if (!CheckWord(words[0]).ok()) {
    if (!CheckWord(words[2]).ok()) return NotACondition(text);
    std::swap(words[0], words[2]);
    comparison = Mirrored(comparison);
  }
  Condition condition;
  condition.set_variable(words[0]);
  v1::Story::Value& value = *condition.mutable_value();
  ASSIGN_OR_RETURN(value, ParseStoryValue(words[2]));
  if (value.has_flag() && comparison == Condition::NOT_EQUAL) {
    value.set_flag(!value.flag());
    comparison = Condition::EQUAL;
  }
  condition.set_comparison(comparison);
  return condition;
}

std::string FormatCondition(const Condition& condition) {
  if (condition.value().has_flag()) {
    const bool wanted = condition.value().flag() ==
                        (condition.comparison() == Condition::EQUAL);
    return absl::StrCat(wanted ? "" : "not ", condition.variable());
  }
  return absl::StrCat(condition.variable(), " ",
                      SymbolOf(condition.comparison()), " ",
                      FormatValue(ValueOf(condition.value())));
}

}  // namespace

absl::StatusOr<v1::Story::Value> ParseStoryValue(absl::string_view text) {
  const std::string plain = Plain(text);
  v1::Story::Value value;
  if (int64_t number = 0; absl::SimpleAtoi(plain, &number)) {
    value.set_number(number);
  } else if (IsOneOf(plain, {"true", "yes", "on"})) {
    value.set_flag(true);
  } else if (IsOneOf(plain, {"false", "no", "off"})) {
    value.set_flag(false);
  } else if (CheckWord(plain).ok()) {
    value.set_word(plain);
  } else {
    return absl::InvalidArgumentError(absl::StrCat(
        "'", text,
        "' is not a value; write a whole number in plain digits, true, false "
        "or one short word"));
  }
  return value;
}

absl::StatusOr<std::vector<Condition>> ParseConditions(absl::string_view text) {
  std::vector<Words> parts(1);
  for (const std::string& word : Split(Plain(text))) {
    if (IsOneOf(word, {"or", "|", "||"})) {
      return absl::InvalidArgumentError(
          "a condition cannot have `or`; write a choice or a default for each "
          "case");
    }
    if (IsOneOf(word, {"and", "&", "&&", ",", ";"})) {
      parts.emplace_back();
    } else {
      parts.back().push_back(word);
    }
  }
  std::vector<Condition> conditions;
  for (Words& words : parts) {
    ASSIGN_OR_RETURN(conditions.emplace_back(),
                     ParseCondition(std::move(words), text));
  }
  return conditions;
}

std::string FormatConditions(const StoryConditions& conditions) {
  return absl::StrJoin(conditions, " and ",
                       [](std::string* out, const Condition& condition) {
                         *out += FormatCondition(condition);
                       });
}

absl::StatusOr<v1::Story::Area> ParseArea(
    const std::array<std::string, 4>& sides) {
  std::array<double, 4> numbers = {};
  std::array<bool, 4> has_sign = {};
  bool percentages = false;
  for (size_t i = 0; i < sides.size(); ++i) {
    const std::string plain = Plain(sides[i]);
    absl::string_view digits = plain;
    has_sign[i] = absl::ConsumeSuffix(&digits, "%");
    const absl::StatusOr<double> number = ParseNumber(digits);
    if (!number.ok() || *number > 100 || absl::StrContains(digits, '%')) {
      return absl::InvalidArgumentError(absl::StrCat(
          "'", sides[i],
          "' is not a part of the picture; write 0% to 100%, and not pixels"));
    }
    numbers[i] = *number;
    percentages |= has_sign[i] || *number > 1;
  }
  std::array<uint32_t, 4> units = {};
  for (size_t i = 0; i < sides.size(); ++i) {
    if (percentages && !has_sign[i] && numbers[i] > 0 && numbers[i] < 1) {
      return absl::InvalidArgumentError(absl::StrFormat(
          "'%s' could be %g%% or %g%%; write it with a percent sign", sides[i],
          numbers[i], numbers[i] * 100));
    }
    units[i] =
        std::lround(numbers[i] * kWholePicture / (percentages ? 100 : 1));
  }
  v1::Story::Area area;
  area.set_x(units[0]);
  area.set_y(units[1]);
  area.set_width(units[2]);
  area.set_height(units[3]);
  return area;
}

std::string FormatAreaSide(uint32_t side) {
  return absl::StrFormat("%g%%", side * 100.0 / kWholePicture);
}

}  // namespace segue
