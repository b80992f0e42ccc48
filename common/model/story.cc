#include "common/model/story.h"

#include <algorithm>
#include <set>

#include "absl/strings/str_cat.h"
#include "common/model/clip_record.h"
#include "common/runtime/units.h"

namespace segue {
namespace {

using Scene = v1::Story::Scene;

// Runs checks, and keeps the first fault that they find.
class Validator {
 public:
  explicit Validator(const v1::Story& story) {
    for (const Scene& scene : story.scenes()) scenes_.insert(scene.name());
  }

  void Require(bool condition, const std::string& place,
               absl::string_view message) {
    if (!condition && !fault_) fault_ = {place, std::string(message)};
  }
  void Name(const std::string& name, const std::string& place) {
    const absl::Status status = CheckName(name);
    Require(status.ok(), place, status.message());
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

  const std::optional<StoryFault>& fault() const { return fault_; }

 private:
  std::set<std::string> scenes_;
  std::optional<StoryFault> fault_;
};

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
    const v1::Story::Choice& choice = scene.choices(i);
    const std::string choice_place = absl::StrCat(place, "/choices/", i);
    validator.Require(!choice.label().empty() && !choice.to().empty(),
                      choice_place, "a choice needs a `label` and a `to`");
    validator.Text(choice.label(), choice_place + "/label");
    validator.Link(choice.to(), choice_place + "/to");
  }
  if (!scene.default_scene().empty()) {
    validator.Link(scene.default_scene(), place + "/default");
  }
}

}  // namespace

std::optional<StoryFault> FindStoryFault(const v1::Story& story) {
  Validator validator(story);
  validator.Require(story.version() == kStoryVersion, "/version",
                    absl::StrCat("this Segue reads stories of version ",
                                 kStoryVersion, ", not ", story.version()));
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
  if (!scene.default_scene().empty()) next.push_back(scene.default_scene());
  for (const v1::Story::Choice& choice : scene.choices()) {
    if (std::ranges::find(next, choice.to()) == next.end()) {
      next.push_back(choice.to());
    }
  }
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
