#include "common/model/story.h"

#include <algorithm>
#include <set>

#include "absl/strings/str_cat.h"
#include "common/model/clip_record.h"
#include "common/model/story_rules.h"
#include "common/runtime/units.h"

namespace segue {
namespace {

using Choice = v1::Story::Choice;
using Condition = v1::Story::Condition;
using Scene = v1::Story::Scene;
using Variables = google::protobuf::RepeatedPtrField<v1::Story::Variable>;

// Runs checks, and keeps the first fault that they find.
class Validator {
 public:
  explicit Validator(const v1::Story& story)
      : variables_(InitialVariables(story)) {
    for (const Scene& scene : story.scenes()) scenes_.insert(scene.name());
  }

  void Require(bool condition, const std::string& place,
               absl::string_view message) {
    if (!condition && !fault_) fault_ = {place, std::string(message)};
  }
  void Check(const absl::Status& status, const std::string& place) {
    Require(status.ok(), place, status.message());
  }
  void Name(const std::string& name, const std::string& place) {
    Check(CheckName(name), place);
  }
  void Text(const std::string& text, const std::string& place) {
    Require(text.size() <= kMaxStoryTextBytes, place,
            absl::StrCat("the text is over the limit of ", kMaxStoryTextBytes,
                         " bytes"));
  }
  void Link(const std::string& scene, const std::string& place) {
    Require(scenes_.contains(scene), place,
            absl::StrCat("there is no scene named '", scene, "'"));
  }

  const StoryVariables& variables() const { return variables_; }
  const std::optional<StoryFault>& fault() const { return fault_; }

 private:
  const StoryVariables variables_;
  std::set<std::string> scenes_;
  std::optional<StoryFault> fault_;
};

// Checks declarations, or the changes that a choice makes.
void ValidateVariables(const Variables& variables, const std::string& place,
                       Validator& validator) {
  validator.Require(
      variables.size() <= kMaxStoryVariables, place,
      absl::StrCat("a story has at most ", kMaxStoryVariables, " variables"));
  std::set<std::string> seen;
  for (const v1::Story::Variable& variable : variables) {
    if (validator.fault().has_value()) return;
    const std::string& name = variable.name();
    const std::string own_place = absl::StrCat(place, "/", name);
    validator.Check(CheckWord(name), own_place);
    validator.Require(seen.insert(name).second, own_place,
                      absl::StrCat("'", name, "' is given twice"));
    const StoryValue value = ValueOf(variable.value());
    validator.Require(
        !validator.variables().contains(variable.value().word()), own_place,
        absl::StrCat("'", variable.value().word(),
                     "' is a variable, and a value must be a fixed one"));
    validator.Check(CheckVariable(validator.variables(), name, value),
                    own_place);
  }
}

void ValidateConditions(const StoryConditions& conditions,
                        const std::string& place, Validator& validator) {
  validator.Require(
      conditions.size() <= kMaxConditions, place,
      absl::StrCat("an `if` has at most ", kMaxConditions, " conditions"));
  const StoryVariables& variables = validator.variables();
  for (int i = 0; i < conditions.size() && !validator.fault(); ++i) {
    const Condition& condition = conditions[i];
    const std::string& name = condition.variable();
    const v1::Story::Value& value = condition.value();
    const std::string own_place = absl::StrCat(place, "/", i);
    validator.Require(
        !variables.contains(value.word()), own_place,
        absl::StrCat("'", value.word(), "' is a variable, and '", name,
                     "' can be compared only with a fixed value"));
    const auto known = variables.find(name);
    validator.Require(
        !value.has_flag() || known == variables.end() ||
            !std::holds_alternative<int64_t>(known->second),
        own_place,
        absl::StrCat("'", name, "' is a whole number, and not true or false; ",
                     "compare it, as in `", name, " > 0`"));
    validator.Check(CheckVariable(variables, name, ValueOf(value)), own_place);
    validator.Require(
        condition.comparison() == Condition::EQUAL ||
            condition.comparison() == Condition::NOT_EQUAL ||
            (value.has_number() &&
             Condition::Comparison_IsValid(condition.comparison())),
        own_place,
        absl::StrCat("'", name,
                     "' can be compared only by == and != or, if it is a "
                     "number, by <, <=, > and >="));
  }
}

void ValidateWindow(const Scene& scene, const Choice& choice,
                    const std::string& place, Validator& validator) {
  constexpr char kClock[] =
      "; a choice's times are in the clip, as a scene's are";
  validator.Require(choice.from_us() >= 0, place + "/from",
                    "`from` cannot be negative");
  validator.Require(
      choice.until_us() == 0 || choice.until_us() > choice.from_us(),
      place + "/until", "`until` must be later than `from`");
  validator.Require(
      choice.until_us() == 0 || choice.until_us() > scene.from_us(),
      place + "/until",
      absl::StrCat("the choice can never open: it closes before its scene "
                   "starts",
                   kClock));
  validator.Require(
      choice.from_us() == 0 || choice.from_us() >= scene.from_us(),
      place + "/from",
      absl::StrCat("`from` is before its scene starts", kClock));
  validator.Require(
      scene.until_us() == 0 || choice.from_us() <= scene.until_us(),
      place + "/from",
      absl::StrCat("the choice can never open: `from` is past its scene's end",
                   kClock));
}

bool FitsPicture(uint64_t start, uint64_t length) {
  return length > 0 && start + length <= kWholePicture;
}

void ValidateChoice(const Scene& scene, const Choice& choice,
                    const std::string& place, Validator& validator) {
  validator.Require(!choice.label().empty() && !choice.to().empty(), place,
                    "a choice needs a `label` and a `to`");
  validator.Text(choice.label(), place + "/label");
  validator.Link(choice.to(), place + "/to");
  ValidateConditions(choice.conditions(), place + "/if", validator);
  ValidateVariables(choice.set(), place + "/set", validator);
  for (const v1::Story::Variable& change : choice.add()) {
    validator.Require(change.value().has_number(),
                      place + "/add/" + change.name(),
                      "`add` takes whole numbers; use `set` for other values");
  }
  ValidateVariables(choice.add(), place + "/add", validator);
  ValidateWindow(scene, choice, place, validator);
  const v1::Story::Area& area = choice.area();
  validator.Require(
      !choice.has_area() || (FitsPicture(area.x(), area.width()) &&
                             FitsPicture(area.y(), area.height())),
      place + "/area",
      "an area needs a size, and must lie inside the picture: x + width and "
      "y + height are at most 100%");
}

void ValidateDefaults(const Scene& scene, const std::string& place,
                      Validator& validator) {
  const int count = scene.conditional_defaults_size();
  validator.Require(
      count <= kMaxConditionalDefaults, place,
      absl::StrCat("a scene has at most ", kMaxConditionalDefaults,
                   " defaults with an `if`"));
  for (int i = 0; i < count; ++i) {
    const auto& candidate = scene.conditional_defaults(i);
    const std::string own_place = absl::StrCat(place, "/", i);
    validator.Link(candidate.to(), own_place + "/to");
    validator.Require(!candidate.conditions().empty(), own_place,
                      "only the last default can do without an `if`");
    ValidateConditions(candidate.conditions(), own_place + "/if", validator);
  }
  if (!scene.default_scene().empty()) {
    validator.Link(scene.default_scene(),
                   count == 0 ? place : absl::StrCat(place, "/", count, "/to"));
  }
}

bool NeedsVersion2(const Choice& choice) {
  return !choice.conditions().empty() || !choice.set().empty() ||
         !choice.add().empty() || choice.from_us() != 0 ||
         choice.until_us() != 0 || choice.has_area();
}

void ValidateScene(const Scene& scene, const std::string& place,
                   Validator& validator) {
  validator.Name(scene.name(), place);
  validator.Require(!scene.clip().empty(), place,
                    absl::StrCat("scene '", scene.name(), "' needs a `clip`"));
  validator.Name(scene.clip(), place + "/clip");
  validator.Require(scene.from_us() >= 0, place + "/from",
                    "`from` cannot be negative");
  validator.Require(scene.until_us() == 0 || scene.until_us() > scene.from_us(),
                    place + "/until", "`until` must be later than `from`");
  validator.Text(scene.text(), place + "/text");
  validator.Require(
      scene.choices_size() <= kMaxChoices, place + "/choices",
      absl::StrCat("a scene has at most ", kMaxChoices, " choices"));
  for (int i = 0; i < scene.choices_size(); ++i) {
    ValidateChoice(scene, scene.choices(i), absl::StrCat(place, "/choices/", i),
                   validator);
  }
  ValidateDefaults(scene, place + "/default", validator);
}

}  // namespace

uint32_t VersionNeededBy(const v1::Story& story) {
  for (const Scene& scene : story.scenes()) {
    if (!scene.conditional_defaults().empty() ||
        std::any_of(scene.choices().begin(), scene.choices().end(),
                    NeedsVersion2)) {
      return 2;
    }
  }
  return story.variables().empty() ? 1 : 2;
}

v1::GetStoryRequest RequestForStory(const std::string& name) {
  v1::GetStoryRequest request;
  request.set_name(name);
  request.set_max_version(kStoryVersion);
  return request;
}

std::optional<StoryFault> FindStoryFault(const v1::Story& story) {
  Validator validator(story);
  validator.Require(story.version() >= 1 && story.version() <= kStoryVersion,
                    "/version",
                    absl::StrCat("this Segue reads stories of versions 1 to ",
                                 kStoryVersion, ", not ", story.version()));
  validator.Require(
      story.version() >= VersionNeededBy(story), "/version",
      "a story with variables, time windows or areas must be of version 2");
  validator.Name(story.name(), "/name");
  validator.Text(story.title(), "/title");
  validator.Text(story.description(), "/description");
  validator.Require(
      story.scenes_size() > 0 && story.scenes_size() <= kMaxScenes, "/scenes",
      absl::StrCat("a story needs 1 to ", kMaxScenes, " `scenes`"));
  validator.Require(
      story.ByteSizeLong() <= kMaxStoryBytes, "/scenes",
      "the story is over the limit of " + FormatBytes(kMaxStoryBytes));
  validator.Link(story.start(), "/start");
  ValidateVariables(story.variables(), "/variables", validator);
  std::set<std::string> seen;
  for (int i = 0; i < story.scenes_size(); ++i) {
    const Scene& scene = story.scenes(i);
    const std::string place = absl::StrCat("/scenes/", i);
    validator.Require(
        seen.insert(scene.name()).second, place,
        absl::StrCat("two scenes are named '", scene.name(), "'"));
    ValidateScene(scene, place, validator);
  }
  return validator.fault();
}

std::optional<StoryFault> FindClipFault(const v1::Story& story,
                                        const ClipLength& length_of) {
  for (int i = 0; i < story.scenes_size(); ++i) {
    const Scene& scene = story.scenes(i);
    const std::string place = absl::StrCat("/scenes/", i);
    const std::optional<absl::Duration> length = length_of(scene.clip());
    if (!length.has_value()) {
      return StoryFault{place + "/clip",
                        absl::StrCat("there is no clip named '", scene.clip(),
                                     "'; store it with `segue put` first")};
    }
    if (absl::Microseconds(scene.from_us()) >= *length) {
      return StoryFault{
          place + "/from",
          absl::StrCat("`from` is past the end of '", scene.clip(),
                       "', which lasts ", FormatTime(*length))};
    }
    for (int j = 0; j < scene.choices_size(); ++j) {
      if (absl::Microseconds(scene.choices(j).from_us()) <= *length) continue;
      return StoryFault{
          absl::StrCat(place, "/choices/", j, "/from"),
          absl::StrCat("the choice can never open: `from` is past the end of '",
                       scene.clip(), "', which lasts ", FormatTime(*length))};
    }
  }
  return std::nullopt;
}

const Scene* FindScene(const v1::Story& story, absl::string_view name) {
  for (const Scene& scene : story.scenes()) {
    if (scene.name() == name) return &scene;
  }
  return nullptr;
}

std::vector<std::string> NextScenes(const Scene& scene) {
  std::vector<std::string> next;
  const auto add = [&next](const std::string& name) {
    if (std::ranges::find(next, name) == next.end()) next.push_back(name);
  };
  for (const auto& candidate : scene.conditional_defaults()) {
    add(candidate.to());
  }
  if (!scene.default_scene().empty()) add(scene.default_scene());
  for (const Choice& choice : scene.choices()) add(choice.to());
  return next;
}

std::vector<std::string> UnreachableScenes(const v1::Story& story) {
  std::set<std::string> reached = {story.start()};
  std::vector<std::string> frontier = {story.start()};
  while (!frontier.empty()) {
    const Scene* scene = FindScene(story, frontier.back());
    frontier.pop_back();
    if (scene == nullptr) continue;
    for (const std::string& next : NextScenes(*scene)) {
      if (reached.insert(next).second) frontier.push_back(next);
    }
  }
  std::vector<std::string> unreachable;
  for (const Scene& scene : story.scenes()) {
    if (!reached.contains(scene.name())) unreachable.push_back(scene.name());
  }
  return unreachable;
}

}  // namespace segue
