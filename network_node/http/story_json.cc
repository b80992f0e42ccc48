#include "network_node/http/story_json.h"

#include <nlohmann/json.hpp>
#include <string>

#include "common/model/story.h"
#include "common/model/story_rules.h"

namespace segue::http {
namespace {

using Json = nlohmann::json;
using Choice = v1::Story::Choice;
using Scene = v1::Story::Scene;
using Variables = google::protobuf::RepeatedPtrField<v1::Story::Variable>;

double Seconds(int64_t time_us) { return static_cast<double>(time_us) / 1e6; }
double Share(uint32_t side) {
  return static_cast<double>(side) / kWholePicture;
}

Json Describe(const StoryValue& value) {
  return std::visit([](const auto& held) { return Json(held); }, value);
}

Json Describe(const Variables& variables) {
  Json json = Json::object();
  for (const v1::Story::Variable& variable : variables) {
    json[variable.name()] = Describe(ValueOf(variable.value()));
  }
  return json;
}

Json Describe(const StoryConditions& conditions) {
  Json all = Json::array();
  for (const v1::Story::Condition& condition : conditions) {
    all.push_back({{"variable", condition.variable()},
                   {"is", std::string(SymbolOf(condition.comparison()))},
                   {"value", Describe(ValueOf(condition.value()))}});
  }
  return all;
}

// What a viewer needs in order to show the choice.
Json DescribeLook(const Choice& choice) {
  Json json = {{"label", choice.label()}, {"to", choice.to()}};
  if (choice.from_us() > 0) json["from"] = Seconds(choice.from_us());
  if (choice.until_us() > 0) json["until"] = Seconds(choice.until_us());
  if (choice.has_area()) {
    const v1::Story::Area& area = choice.area();
    json["area"] = {{"x", Share(area.x())},
                    {"y", Share(area.y())},
                    {"width", Share(area.width())},
                    {"height", Share(area.height())}};
  }
  return json;
}

Json Describe(const Choice& choice) {
  Json json = DescribeLook(choice);
  if (!choice.conditions().empty()) json["if"] = Describe(choice.conditions());
  if (!choice.set().empty()) json["set"] = Describe(choice.set());
  if (!choice.add().empty()) json["add"] = Describe(choice.add());
  return json;
}

Json Describe(const Scene& scene) {
  Json json = {
      {"name", scene.name()},
      {"clip", scene.clip()},
      {"from", Seconds(scene.from_us())},
      {"until",
       scene.until_us() > 0 ? Json(Seconds(scene.until_us())) : Json()},
      {"text", scene.text()},
      {"choices", Json::array()},
      {"default",
       scene.default_scene().empty() ? Json() : Json(scene.default_scene())}};
  for (const Choice& choice : scene.choices()) {
    json["choices"].push_back(Describe(choice));
  }
  for (const auto& candidate : scene.conditional_defaults()) {
    json["conditional_defaults"].push_back(
        {{"to", candidate.to()}, {"if", Describe(candidate.conditions())}});
  }
  return json;
}

}  // namespace

Json DescribeStory(const v1::Story& story) {
  Json json = {{"name", story.name()},   {"version", story.version()},
               {"title", story.title()}, {"description", story.description()},
               {"start", story.start()}, {"scenes", Json::array()}};
  for (const Scene& scene : story.scenes()) {
    json["scenes"].push_back(Describe(scene));
  }
  if (!story.variables().empty()) {
    json["variables"] = Describe(story.variables());
  }
  return json;
}

Json DescribeVariables(const StoryVariables& variables) {
  Json json = Json::object();
  for (const auto& [name, value] : variables) json[name] = Describe(value);
  return json;
}

Json DescribeOfferedChoices(const Scene& scene,
                            const StoryVariables& variables) {
  Json all = Json::array();
  for (int i = 0; i < scene.choices_size(); ++i) {
    const Choice& choice = scene.choices(i);
    if (!AllHold(choice.conditions(), variables)) continue;
    Json json = DescribeLook(choice);
    json["index"] = i;
    if (ClosesAt(scene, choice) == absl::InfiniteDuration()) {
      json.erase("until");
    }
    all.push_back(json);
  }
  return all;
}

}  // namespace segue::http
