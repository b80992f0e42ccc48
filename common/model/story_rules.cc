#include "common/model/story_rules.h"

#include <algorithm>
#include <array>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "common/model/clip_record.h"
#include "common/runtime/status.h"

namespace segue {
namespace {

using Condition = v1::Story::Condition;

constexpr size_t kMaxWordBytes = 40;
// These have a meaning in a condition, or in YAML.
constexpr std::array kKeywords = {"and", "or", "not", "is",  "true", "false",
                                  "yes", "no", "on",  "off", "null"};

// In UTF-8, these three bytes begin the blocks that hold other spaces, quotes
// and mathematical signs. Any other character outside ASCII counts as a letter.
bool IsPartOfLetter(char c) {
  if (absl::ascii_isascii(c)) return absl::ascii_isalpha(c) || c == '_';
  return c != '\xC2' && c != '\xE2' && c != '\xEF';
}

const char* KindOf(const StoryValue& value) {
  if (std::holds_alternative<int64_t>(value)) return "a whole number";
  return std::holds_alternative<bool>(value) ? "true or false" : "a word";
}

bool Holds(const Condition& condition, const StoryVariables& variables) {
  const StoryValue& left = variables.at(condition.variable());
  const StoryValue right = ValueOf(condition.value());
  switch (condition.comparison()) {
    case Condition::NOT_EQUAL:
      return left != right;
    case Condition::LESS:
      return left < right;
    case Condition::LESS_OR_EQUAL:
      return left <= right;
    case Condition::GREATER:
      return left > right;
    case Condition::GREATER_OR_EQUAL:
      return left >= right;
    default:
      return left == right;
  }
}

}  // namespace

StoryValue ValueOf(const v1::Story::Value& value) {
  if (value.has_number()) return value.number();
  if (value.has_flag()) return value.flag();
  return value.word();
}

std::string FormatValue(const StoryValue& value) {
  if (const auto* number = std::get_if<int64_t>(&value)) {
    return absl::StrCat(*number);
  }
  if (const auto* flag = std::get_if<bool>(&value)) {
    return *flag ? "true" : "false";
  }
  return std::get<std::string>(value);
}

absl::string_view SymbolOf(Condition::Comparison comparison) {
  constexpr std::array kSymbols = {"==", "!=", "<", "<=", ">", ">="};
  return kSymbols.at(comparison);
}

absl::Status CheckWord(const std::string& word) {
  const auto may_follow = [](char c) {
    return IsPartOfLetter(c) || absl::ascii_isdigit(c) || c == '-';
  };
  if (word.size() > kMaxWordBytes) {
    return absl::InvalidArgumentError(
        absl::StrCat("a word has at most ", kMaxWordBytes, " bytes"));
  }
  if (!CheckName(word).ok() || !IsPartOfLetter(word[0]) ||
      !std::ranges::all_of(word, may_follow)) {
    return absl::InvalidArgumentError(
        absl::StrCat("'", word,
                     "' is not one word: begin with a letter, and go on with "
                     "letters, digits, _ or -"));
  }
  for (const char* keyword : kKeywords) {
    if (absl::EqualsIgnoreCase(word, keyword)) {
      return absl::InvalidArgumentError(absl::StrCat(
          "'", word, "' has a meaning of its own; use another word"));
    }
  }
  return absl::OkStatus();
}

absl::Status CheckValue(const StoryValue& value) {
  if (const auto* word = std::get_if<std::string>(&value)) {
    return CheckWord(*word);
  }
  const auto* number = std::get_if<int64_t>(&value);
  if (number != nullptr &&
      (*number < -kMaxStoryNumber || *number > kMaxStoryNumber)) {
    return absl::InvalidArgumentError(absl::StrCat(
        "a number must be from -", kMaxStoryNumber, " to ", kMaxStoryNumber));
  }
  return absl::OkStatus();
}

absl::Status CheckVariable(const StoryVariables& variables,
                           const std::string& name, const StoryValue& value) {
  const auto found = variables.find(name);
  if (found == variables.end()) {
    const std::string known = absl::StrJoin(
        variables, ", ",
        [](std::string* out, const auto& entry) { *out += entry.first; });
    return absl::InvalidArgumentError(absl::StrCat(
        "unknown variable '", name, "'; the story",
        known.empty() ? " has no `variables`" : "'s `variables` are ", known));
  }
  if (found->second.index() != value.index()) {
    return absl::InvalidArgumentError(
        absl::StrCat("'", name, "' is ", KindOf(found->second), ", but '",
                     FormatValue(value), "' is ", KindOf(value)));
  }
  return CheckValue(value);
}

StoryVariables InitialVariables(const v1::Story& story) {
  StoryVariables variables;
  for (const v1::Story::Variable& variable : story.variables()) {
    variables.emplace(variable.name(), ValueOf(variable.value()));
  }
  return variables;
}

absl::StatusOr<StoryVariables> RestoreVariables(const v1::Story& story,
                                                const StoryVariables& saved) {
  StoryVariables variables = InitialVariables(story);
  for (const auto& [name, value] : saved) {
    RETURN_IF_ERROR(CheckVariable(variables, name, value));
    variables[name] = value;
  }
  return variables;
}

bool AllHold(const StoryConditions& conditions,
             const StoryVariables& variables) {
  return std::all_of(
      conditions.begin(), conditions.end(),
      [&](const Condition& condition) { return Holds(condition, variables); });
}

StoryVariables AfterChoice(const v1::Story::Choice& choice,
                           StoryVariables variables) {
  for (const v1::Story::Variable& change : choice.set()) {
    variables.at(change.name()) = ValueOf(change.value());
  }
  for (const v1::Story::Variable& change : choice.add()) {
    auto& number = std::get<int64_t>(variables.at(change.name()));
    number = std::clamp(number + change.value().number(), -kMaxStoryNumber,
                        kMaxStoryNumber);
  }
  return variables;
}

const std::string& DefaultScene(const v1::Story::Scene& scene,
                                const StoryVariables& variables) {
  for (const auto& candidate : scene.conditional_defaults()) {
    if (AllHold(candidate.conditions(), variables)) return candidate.to();
  }
  return scene.default_scene();
}

absl::Duration ClosesAt(const v1::Story::Scene& scene,
                        const v1::Story::Choice& choice) {
  const bool outlasts_scene =
      scene.until_us() > 0 && choice.until_us() >= scene.until_us();
  return choice.until_us() == 0 || outlasts_scene
             ? absl::InfiniteDuration()
             : absl::Microseconds(choice.until_us());
}

bool IsOpen(const v1::Story::Scene& scene, const v1::Story::Choice& choice,
            const StoryVariables& variables, ClipSpan span) {
  const absl::Duration closes = ClosesAt(scene, choice);
  return absl::Microseconds(choice.from_us()) <= span.last &&
         (span.first < closes || closes == absl::InfiniteDuration()) &&
         AllHold(choice.conditions(), variables);
}

}  // namespace segue
