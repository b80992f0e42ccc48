#include "tools/cli/stories/story_file.h"

#include <yaml-cpp/yaml.h>

#include <algorithm>
#include <array>
#include <functional>
#include <set>
#include <utility>
#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "common/model/story_dead_ends.h"
#include "common/runtime/status.h"
#include "common/runtime/units.h"
#include "tools/cli/framework/yaml_errors.h"
#include "tools/cli/stories/story_phrases.h"

namespace segue {
namespace {

using Scene = v1::Story::Scene;
using Variables = google::protobuf::RepeatedPtrField<v1::Story::Variable>;

constexpr size_t kMaxErrors = 20;

// A YAML node, with what an error message needs to describe it.
struct Value {
  absl::Status Error(absl::string_view message) const {
    return ErrorAt(line, message);
  }

  YAML::Node node;
  // Its name in messages, such as "a scene".
  std::string noun;
  std::string place;
  int line = 1;
};

using Reader = std::function<absl::Status(const Value&)>;
using Keys = std::vector<std::pair<std::string, Reader>>;

Reader Text(std::string* text) {
  return [text](const Value& value) {
    if (value.node.IsNull()) {
      return value.Error(value.noun +
                         " is empty; give it a value, or leave it out");
    }
    if (!value.node.IsScalar()) {
      return value.Error(value.noun + " must be text; put it in quotes");
    }
    *text = value.node.Scalar();
    return absl::OkStatus();
  };
}

Reader Time(int64_t* time_us) {
  return [time_us](const Value& value) {
    std::string text;
    RETURN_IF_ERROR(Text(&text)(value));
    const absl::StatusOr<absl::Duration> parsed = ParseTime(text);
    if (!parsed.ok()) return value.Error(parsed.status().message());
    *time_us = absl::ToInt64Microseconds(*parsed);
    return absl::OkStatus();
  };
}

// The record takes 0 for no end at all, which `until: 0` does not mean.
Reader EndTime(int64_t* time_us) {
  return [time_us](const Value& value) {
    RETURN_IF_ERROR(Time(time_us)(value));
    if (*time_us == 0) *time_us = -1;
    return absl::OkStatus();
  };
}

// A list's items, up to one more than `limit`. Any other node is its own list.
std::vector<YAML::Node> ItemsOf(const YAML::Node& node, size_t limit) {
  if (!node.IsSequence()) return {node};
  std::vector<YAML::Node> items;
  for (const YAML::Node& item : node) {
    if (items.size() > limit) break;
    items.push_back(item);
  }
  return items;
}

class Parser {
 public:
  Parser(StoryFile& file, const std::string& text) : file_(file), text_(text) {}

  absl::Status ReadStory(const YAML::Node& root) {
    v1::Story& story = file_.story;
    return ReadMap(
        Child(root, "a story", "", root),
        {{"version", std::bind_front(&Parser::ReadVersion, this)},
         {"name", Text(story.mutable_name())},
         {"title", Text(story.mutable_title())},
         {"description", Text(story.mutable_description())},
         {"start", Text(story.mutable_start())},
         {"variables", Values(story.mutable_variables(), "coins: 0")},
         {"scenes", std::bind_front(&Parser::ReadScenes, this)}});
  }

 private:
  Value Child(const YAML::Node& node, std::string noun, std::string place,
              const YAML::Node& written_at) {
    const int line = LineOf(written_at.Mark());
    file_.lines[place] = line;
    return {node, std::move(noun), std::move(place), line};
  }

  absl::Status ReadMap(const Value& map, const Keys& keys) {
    const std::string known = absl::StrJoin(
        keys, ", ",
        [](std::string* out, const auto& key) { *out += key.first; });
    if (!map.node.IsMap()) {
      return map.Error(absl::StrCat(
          map.noun, " must be `key: value` lines, with the keys ", known));
    }
    std::set<std::string> seen;
    for (const auto& entry : map.node) {
      const std::string& name = entry.first.Scalar();
      const Value value = Child(entry.second, "`" + name + "`",
                                map.place + "/" + name, entry.first);
      const auto key = std::ranges::find(keys, name, &Keys::value_type::first);
      if (key == keys.end()) {
        return value.Error(absl::StrCat("unknown key '", name, "'; ", map.noun,
                                        " has ", known));
      }
      if (!seen.insert(name).second) {
        return value.Error(value.noun + " is given twice");
      }
      RETURN_IF_ERROR(key->second(value));
    }
    return absl::OkStatus();
  }

  absl::Status ReadVersion(const Value& value) {
    file_.story.set_version(value.node.as<uint32_t>(0));
    return absl::OkStatus();
  }

  absl::Status ReadScenes(const Value& scenes) {
    if (!scenes.node.IsMap()) {
      return scenes.Error(
          "`scenes` must hold each scene under its name, as in `intro:`");
    }
    v1::Story& story = file_.story;
    for (const auto& entry : scenes.node) {
      // Aliases can make a small file stand for a huge story.
      if (story.scenes_size() > kMaxScenes || bytes_ > kMaxStoryBytes) break;
      const Value value =
          Child(entry.second, "a scene",
                absl::StrCat("/scenes/", story.scenes_size()), entry.first);
      Scene& scene = *story.add_scenes();
      scene.set_name(entry.first.Scalar());
      RETURN_IF_ERROR(ReadScene(value, scene));
      bytes_ += scene.ByteSizeLong();
    }
    return absl::OkStatus();
  }

  absl::Status ReadScene(const Value& value, Scene& scene) {
    int64_t from_us = 0;
    int64_t until_us = 0;
    RETURN_IF_ERROR(ReadMap(
        value,
        {{"clip", Text(scene.mutable_clip())},
         {"from", Time(&from_us)},
         {"until", EndTime(&until_us)},
         {"text", Text(scene.mutable_text())},
         {"choices", std::bind_front(&Parser::ReadChoices, this, &scene)},
         {"default", std::bind_front(&Parser::ReadDefaults, this, &scene)}}));
    scene.set_from_us(from_us);
    scene.set_until_us(until_us);
    return absl::OkStatus();
  }

  absl::Status ReadChoices(Scene* scene, const Value& choices) {
    if (!choices.node.IsSequence()) {
      return choices.Error(
          "`choices` must be a list, each beginning with `- label:`");
    }
    for (const YAML::Node& node : choices.node) {
      if (scene->choices_size() > kMaxChoices) break;
      const Value value =
          Child(node, "a choice",
                absl::StrCat(choices.place, "/", scene->choices_size()), node);
      RETURN_IF_ERROR(ReadChoice(value, *scene->add_choices()));
    }
    return absl::OkStatus();
  }

  absl::Status ReadChoice(const Value& value, v1::Story::Choice& choice) {
    int64_t from_us = 0;
    int64_t until_us = 0;
    RETURN_IF_ERROR(ReadMap(
        value, {{"label", Text(choice.mutable_label())},
                {"to", Text(choice.mutable_to())},
                {"if", Conditions(choice.mutable_conditions())},
                {"set", Values(choice.mutable_set(), "has_key: true")},
                {"add", Values(choice.mutable_add(), "coins: 1")},
                {"from", Time(&from_us)},
                {"until", EndTime(&until_us)},
                {"area", std::bind_front(&Parser::ReadArea, this, &choice)}}));
    choice.set_from_us(from_us);
    choice.set_until_us(until_us);
    return absl::OkStatus();
  }

  absl::Status ReadDefaults(Scene* scene, const Value& defaults) {
    if (!defaults.node.IsSequence() && !defaults.node.IsMap()) {
      return Text(scene->mutable_default_scene())(defaults);
    }
    for (const YAML::Node& node :
         ItemsOf(defaults.node, kMaxConditionalDefaults + 1)) {
      const Value value = Child(
          node, "a default",
          absl::StrCat(defaults.place, "/", scene->conditional_defaults_size()),
          node);
      if (!scene->default_scene().empty()) {
        return value.Error(
            "this default is never taken, since the one before has no `if`");
      }
      v1::Story::ConditionalDefault read;
      RETURN_IF_ERROR(
          node.IsScalar()
              ? Text(read.mutable_to())(value)
              : ReadMap(value,
                        {{"to", Text(read.mutable_to())},
                         {"if", Conditions(read.mutable_conditions())}}));
      if (read.to().empty()) return value.Error("a default needs a `to`");
      if (read.conditions().empty()) {
        scene->set_default_scene(read.to());
      } else {
        *scene->add_conditional_defaults() = std::move(read);
      }
    }
    return absl::OkStatus();
  }

  // Reads `name: value` pairs, or a list of them.
  Reader Values(Variables* variables, const char* example) {
    return [this, variables, example](const Value& all) {
      for (const YAML::Node& item : ItemsOf(all.node, kMaxStoryVariables)) {
        if (!item.IsMap()) {
          return all.Error(absl::StrCat(
              all.noun, " must hold names with their values, as in {", example,
              "}, with a space after each colon"));
        }
        for (const auto& entry : item) {
          if (variables->size() > kMaxStoryVariables) break;
          const std::string& name = entry.first.Scalar();
          const Value value = Child(entry.second, "`" + name + "`",
                                    all.place + "/" + name, entry.first);
          variables->Add()->set_name(name);
          RETURN_IF_ERROR(ReadValue(value, all, *variables->rbegin()));
        }
      }
      return absl::OkStatus();
    };
  }

  static absl::Status ReadValue(const Value& value, const Value& parent,
                                v1::Story::Variable& variable) {
    const std::string& name = variable.name();
    if (!value.node.IsScalar()) {
      return value.Error(absl::StrCat(
          value.noun, " needs a colon, a space and then one value"));
    }
    const std::string& text = value.node.Scalar();
    if (parent.noun == "`set`" && absl::StrContains(text, '+')) {
      return value.Error(absl::StrCat(
          "`set` takes a fixed value; to add, write `add: {", name, ": 1}`"));
    }
    absl::StatusOr<v1::Story::Value> parsed = ParseStoryValue(text);
    if (!parsed.ok()) return value.Error(parsed.status().message());
    *variable.mutable_value() = *std::move(parsed);
    return absl::OkStatus();
  }

  // Reads one line of conditions, or a list of such lines.
  Reader Conditions(StoryConditions* conditions) {
    return [this, conditions](const Value& all) {
      for (const YAML::Node& item : ItemsOf(all.node, kMaxConditions)) {
        const Value line = {
            item, all.noun, all.place,
            all.node.IsSequence() ? LineOf(item.Mark()) : all.line};
        if (!item.IsScalar()) {
          return line.Error(
              "`if` needs a condition, such as `coins >= 3` or `has_key`, or a "
              "list of them");
        }
        const auto parsed = ParseConditions(TagOf(item) + item.Scalar());
        if (!parsed.ok()) return line.Error(parsed.status().message());
        for (const v1::Story::Condition& condition : *parsed) {
          if (conditions->size() > kMaxConditions) break;
          file_.lines[absl::StrCat(all.place, "/", conditions->size())] =
              line.line;
          *conditions->Add() = condition;
        }
      }
      return absl::OkStatus();
    };
  }

  // YAML takes the start of `!has_key` or `! has_key` for a tag. It gives a
  // quoted text the tag "!" too, so only the file can tell the two apart.
  std::string TagOf(const YAML::Node& node) const {
    const auto at = static_cast<size_t>(node.Mark().pos);
    const bool typed = at < text_.size() && text_[at] == '!';
    return typed && absl::StartsWith(node.Tag(), "!") ? node.Tag() + " " : "";
  }

  absl::Status ReadArea(v1::Story::Choice* choice, const Value& value) {
    std::array<std::string, 4> sides;
    if (value.node.IsMap()) {
      RETURN_IF_ERROR(ReadMap(value, {{"x", Text(&sides[0])},
                                      {"y", Text(&sides[1])},
                                      {"width", Text(&sides[2])},
                                      {"height", Text(&sides[3])}}));
    } else if (value.node.IsSequence() && value.node.size() == sides.size()) {
      for (size_t i = 0; i < sides.size(); ++i) {
        sides[i] = value.node[i].Scalar();
      }
    }
    if (std::ranges::find(sides, "") != sides.end()) {
      return value.Error(
          "`area` needs four numbers, as in {x: 10%, y: 20%, width: 30%, "
          "height: 40%}");
    }
    absl::StatusOr<v1::Story::Area> area = ParseArea(sides);
    if (!area.ok()) return value.Error(area.status().message());
    *choice->mutable_area() = *std::move(area);
    return absl::OkStatus();
  }

  StoryFile& file_;
  const std::string& text_;
  size_t bytes_ = 0;
};

// Returns the dead ends that keep the story from being stored.
absl::Status CheckRoutes(StoryFile& file) {
  const v1::Story& story = file.story;
  const std::vector<std::string> names = UnreachableScenes(story);
  const std::set<std::string> unreachable(names.begin(), names.end());
  for (int i = 0; i < story.scenes_size(); ++i) {
    const std::string& name = story.scenes(i).name();
    if (!unreachable.contains(name)) continue;
    const absl::Status warning =
        file.Error({absl::StrCat("/scenes/", i),
                    absl::StrCat("nothing leads to scene '", name, "'")});
    file.warnings.emplace_back(warning.message());
  }
  const DeadEnds found = FindDeadEnds(story);
  if (!found.complete) {
    file.warnings.push_back(absl::StrCat(
        "the search for dead ends stopped at its limit of ", found.states,
        " combinations of scene and variables; longer routes are unchecked"));
  }
  std::vector<std::string> errors;
  for (const StoryFault& fault : found.faults) {
    (story.version() == 1 ? file.warnings : errors)
        .emplace_back(file.Error(fault).message());
  }
  if (errors.size() > kMaxErrors) {
    const size_t more = errors.size() - kMaxErrors;
    errors.resize(kMaxErrors);
    errors.push_back(absl::StrCat("and ", more, " more"));
  }
  return errors.empty()
             ? absl::OkStatus()
             : absl::InvalidArgumentError(absl::StrJoin(errors, "\n"));
}

}  // namespace

absl::Status StoryFile::Error(const StoryFault& fault) const {
  // A missing key is reported at the line of its nearest parent.
  std::string place = fault.place;
  while (!place.empty() && !lines.contains(place))
    place.erase(place.rfind('/'));
  return ErrorAt(lines.contains(place) ? lines.at(place) : 1, fault.message);
}

absl::StatusOr<StoryFile> ParseStoryFile(const std::string& text,
                                         const std::string& name) {
  StoryFile file;
  v1::Story& story = file.story;
  story.set_version(kStoryVersion);
  story.set_name(name);
  try {
    RETURN_IF_ERROR(Parser(file, text).ReadStory(YAML::Load(text)));
  } catch (const YAML::Exception& error) {
    return ExplainYamlSyntax(LineOf(error.mark), error.msg, text);
  }
  if (story.title().empty()) story.set_title(story.name());
  if (story.start().empty() && !story.scenes().empty()) {
    story.set_start(story.scenes(0).name());
  }
  if (story.version() >= 1 && story.version() <= kStoryVersion) {
    story.set_version(VersionNeededBy(story));
  }
  if (const auto fault = FindStoryFault(story)) return file.Error(*fault);
  RETURN_IF_ERROR(CheckRoutes(file));
  return file;
}

}  // namespace segue
