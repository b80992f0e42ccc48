#include "network_node/grpc/story_messages.h"

#include <string>

#include "common/model/story.h"
#include "common/model/story_rules.h"

namespace segue {
namespace {

StoryValue FromProto(const v1::VariableValue& value) {
  if (value.has_number()) return value.number();
  if (value.has_flag()) return value.flag();
  return value.word();
}

v1::VariableValue ToProto(const StoryValue& value) {
  v1::VariableValue proto;
  if (const auto* number = std::get_if<int64_t>(&value)) {
    proto.set_number(*number);
  } else if (const auto* flag = std::get_if<bool>(&value)) {
    proto.set_flag(*flag);
  } else {
    proto.set_word(std::get<std::string>(value));
  }
  return proto;
}

v1::WatchResponse::Choice Describe(const v1::Story::Scene& scene, int index) {
  const v1::Story::Choice& choice = scene.choices(index);
  v1::WatchResponse::Choice offered;
  offered.set_label(choice.label());
  offered.set_scene(choice.to());
  offered.set_index(index);
  offered.set_from_us(choice.from_us());
  if (ClosesAt(scene, choice) != absl::InfiniteDuration()) {
    offered.set_until_us(choice.until_us());
  }
  if (choice.has_area()) {
    constexpr double kWhole = kWholePicture;
    v1::WatchResponse::Choice::Area& area = *offered.mutable_area();
    area.set_x(choice.area().x() / kWhole);
    area.set_y(choice.area().y() / kWhole);
    area.set_width(choice.area().width() / kWhole);
    area.set_height(choice.area().height() / kWhole);
  }
  return offered;
}

}  // namespace

std::optional<StoryVariables> VariablesIn(const v1::Cue& cue) {
  if (cue.variables().empty()) return std::nullopt;
  StoryVariables variables;
  for (const auto& [name, value] : cue.variables()) {
    variables[name] = FromProto(value);
    // One too many is enough for the request to be refused.
    if (std::ssize(variables) > kMaxStoryVariables) break;
  }
  return variables;
}

void DescribeStoryState(const v1::Story::Scene* scene,
                        const StoryVariables& variables,
                        v1::WatchResponse::Started& started) {
  for (const auto& [name, value] : variables) {
    (*started.mutable_variables())[name] = ToProto(value);
  }
  if (scene == nullptr) return;
  started.set_scene(scene->name());
  started.set_text(scene->text());
  for (int i = 0; i < scene->choices_size(); ++i) {
    if (AllHold(scene->choices(i).conditions(), variables)) {
      *started.add_choices() = Describe(*scene, i);
    }
  }
}

}  // namespace segue
