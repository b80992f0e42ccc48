// Implements FormatStoryFile().
#include <yaml-cpp/yaml.h>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "tools/cli/stories/story_file.h"
#include "tools/cli/stories/story_phrases.h"

namespace segue {
namespace {

using Scene = v1::Story::Scene;
using Variables = google::protobuf::RepeatedPtrField<v1::Story::Variable>;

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

void EmitVariables(YAML::Emitter& out, const char* key,
                   const Variables& variables, YAML::EMITTER_MANIP style) {
  if (variables.empty()) return;
  out << YAML::Key << key << YAML::Value << style << YAML::BeginMap;
  for (const v1::Story::Variable& variable : variables) {
    Emit(out, variable.name().c_str(), FormatValue(ValueOf(variable.value())));
  }
  out << YAML::EndMap;
}

void EmitChoice(YAML::Emitter& out, const v1::Story::Choice& choice) {
  out << YAML::BeginMap;
  Emit(out, "label", choice.label());
  Emit(out, "to", choice.to());
  Emit(out, "if", FormatConditions(choice.conditions()));
  EmitVariables(out, "set", choice.set(), YAML::Flow);
  EmitVariables(out, "add", choice.add(), YAML::Flow);
  Emit(out, "from", ExactTime(choice.from_us()));
  Emit(out, "until", ExactTime(choice.until_us()));
  if (choice.has_area()) {
    out << YAML::Key << "area" << YAML::Value << YAML::Flow << YAML::BeginMap;
    Emit(out, "x", FormatAreaSide(choice.area().x()));
    Emit(out, "y", FormatAreaSide(choice.area().y()));
    Emit(out, "width", FormatAreaSide(choice.area().width()));
    Emit(out, "height", FormatAreaSide(choice.area().height()));
    out << YAML::EndMap;
  }
  out << YAML::EndMap;
}

void EmitDefaults(YAML::Emitter& out, const Scene& scene) {
  if (scene.conditional_defaults().empty()) {
    return Emit(out, "default", scene.default_scene());
  }
  const auto emit = [&out](const std::string& to,
                           const std::string& condition) {
    out << YAML::BeginMap;
    Emit(out, "to", to);
    Emit(out, "if", condition);
    out << YAML::EndMap;
  };
  out << YAML::Key << "default" << YAML::Value << YAML::BeginSeq;
  for (const auto& candidate : scene.conditional_defaults()) {
    emit(candidate.to(), FormatConditions(candidate.conditions()));
  }
  if (!scene.default_scene().empty()) emit(scene.default_scene(), "");
  out << YAML::EndSeq;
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
      EmitChoice(out, choice);
    }
    out << YAML::EndSeq;
  }
  EmitDefaults(out, scene);
  out << YAML::EndMap;
}

}  // namespace

std::string FormatStoryFile(const v1::Story& story) {
  YAML::Emitter out;
  out << YAML::BeginMap;
  Emit(out, "version", absl::StrCat(story.version()));
  Emit(out, "name", story.name());
  Emit(out, "title", story.title());
  Emit(out, "description", story.description());
  Emit(out, "start", story.start());
  EmitVariables(out, "variables", story.variables(), YAML::Block);
  out << YAML::Key << "scenes" << YAML::Value << YAML::BeginMap;
  for (const Scene& scene : story.scenes()) EmitScene(out, scene);
  out << YAML::EndMap << YAML::EndMap;
  return absl::StrCat(out.c_str(), "\n");
}

}  // namespace segue
