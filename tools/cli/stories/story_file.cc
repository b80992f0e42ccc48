#include "tools/cli/stories/story_file.h"

#include <yaml-cpp/yaml.h>

#include <algorithm>
#include <functional>
#include <set>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "common/runtime/status.h"
#include "common/runtime/units.h"
#include "tools/cli/framework/yaml_errors.h"

namespace segue {
namespace {

using Scene = v1::Story::Scene;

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

Reader Time(absl::Duration* time) {
  return [time](const Value& value) {
    std::string text;
    RETURN_IF_ERROR(Text(&text)(value));
    const absl::StatusOr<absl::Duration> parsed = ParseTime(text);
    if (!parsed.ok()) return value.Error(parsed.status().message());
    *time = *parsed;
    return absl::OkStatus();
  };
}

class Parser {
 public:
  explicit Parser(StoryFile& file) : file_(file) {}

  absl::Status ReadStory(const YAML::Node& root) {
    v1::Story& story = file_.story;
    return ReadMap(Child(root, "a story", "", root),
                   {{"version", std::bind_front(&Parser::ReadVersion, this)},
                    {"name", Text(story.mutable_name())},
                    {"title", Text(story.mutable_title())},
                    {"description", Text(story.mutable_description())},
                    {"start", Text(story.mutable_start())},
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
    absl::Duration from;
    absl::Duration until = absl::InfiniteDuration();
    RETURN_IF_ERROR(ReadMap(
        value,
        {{"clip", Text(scene.mutable_clip())},
         {"from", Time(&from)},
         {"until", Time(&until)},
         {"text", Text(scene.mutable_text())},
         {"choices", std::bind_front(&Parser::ReadChoices, this, &scene)},
         {"default", Text(scene.mutable_default_scene())}}));
    scene.set_from_us(absl::ToInt64Microseconds(from));
    if (until == absl::InfiniteDuration()) return absl::OkStatus();
    // The record takes 0 for the clip's end, which `until: 0` does not mean.
    const int64_t until_us = absl::ToInt64Microseconds(until);
    scene.set_until_us(until_us == 0 ? -1 : until_us);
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
      v1::Story::Choice& choice = *scene->add_choices();
      RETURN_IF_ERROR(ReadMap(value, {{"label", Text(choice.mutable_label())},
                                      {"to", Text(choice.mutable_to())}}));
    }
    return absl::OkStatus();
  }

  StoryFile& file_;
  size_t bytes_ = 0;
};

void Emit(YAML::Emitter& out, const char* key, const std::string& text) {
  if (!text.empty()) out << YAML::Key << key << YAML::Value << text;
}

// Formats a time without rounding. Three decimals could be read as thousands,
// so such times are written in a smaller unit.
std::string ExactTime(int64_t time_us) {
  if (time_us == 0) return "";
  if (time_us % 1000 != 0) return absl::StrCat(time_us, "us");
  if (time_us % 10000 != 0) return absl::StrCat(time_us / 1000, "ms");
  return absl::StrFormat("%.15g", static_cast<double>(time_us) / 1e6);
}

void EmitScene(YAML::Emitter& out, const Scene& scene) {
  out << YAML::Key << scene.name() << YAML::Value << YAML::BeginMap;
  Emit(out, "clip", scene.clip());
  Emit(out, "from", ExactTime(scene.from_us()));
  Emit(out, "until", ExactTime(scene.until_us()));
  Emit(out, "text", scene.text());
  if (!scene.choices().empty()) {
    out << YAML::Key << "choices" << YAML::Value << YAML::BeginSeq;
    for (const v1::Story::Choice& choice : scene.choices()) {
      out << YAML::BeginMap;
      Emit(out, "label", choice.label());
      Emit(out, "to", choice.to());
      out << YAML::EndMap;
    }
    out << YAML::EndSeq;
  }
  Emit(out, "default", scene.default_scene());
  out << YAML::EndMap;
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
    RETURN_IF_ERROR(Parser(file).ReadStory(YAML::Load(text)));
  } catch (const YAML::Exception& error) {
    return ExplainYamlSyntax(LineOf(error.mark), error.msg, text);
  }
  if (story.title().empty()) story.set_title(story.name());
  if (story.start().empty() && !story.scenes().empty()) {
    story.set_start(story.scenes(0).name());
  }
  if (const auto fault = FindStoryFault(story)) return file.Error(*fault);
  return file;
}

std::string FormatStoryFile(const v1::Story& story) {
  YAML::Emitter out;
  out << YAML::BeginMap;
  Emit(out, "version", absl::StrCat(story.version()));
  Emit(out, "name", story.name());
  Emit(out, "title", story.title());
  Emit(out, "description", story.description());
  Emit(out, "start", story.start());
  out << YAML::Key << "scenes" << YAML::Value << YAML::BeginMap;
  for (const Scene& scene : story.scenes()) EmitScene(out, scene);
  out << YAML::EndMap << YAML::EndMap;
  return absl::StrCat(out.c_str(), "\n");
}

}  // namespace segue
