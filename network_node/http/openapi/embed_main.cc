// Runs during the build. Reads the OpenAPI description in YAML, and prints the
// C++ source that defines OpenApiJson() in document.h.
#include <yaml-cpp/yaml.h>

#include <exception>
#include <iostream>
#include <nlohmann/json.hpp>
#include <string>

namespace {

using Json = nlohmann::ordered_json;

Json ScalarToJson(const YAML::Node& node) {
  // Only a scalar without quotes can be anything but a string.
  if (node.Tag() == "?") {
    Json value = Json::parse(node.Scalar(), nullptr, false);
    if (value.is_number() || value.is_boolean()) return value;
  }
  return node.Scalar();
}

Json ToJson(const YAML::Node& node) {
  if (node.IsNull()) return nullptr;
  if (node.IsScalar()) return ScalarToJson(node);
  Json json = node.IsSequence() ? Json::array() : Json::object();
  if (node.IsSequence()) {
    for (const auto& item : node) json.push_back(ToJson(item));
    return json;
  }
  for (const auto& entry : node) {
    const std::string& key = entry.first.Scalar();
    const Json value = ToJson(entry.second);
    if (key != "<<") {
      json[key] = value;
      continue;
    }
    // yaml-cpp does not apply merge keys. They never replace a key.
    for (const Json& merged : value.is_array() ? value : Json::array({value})) {
      for (const auto& field : merged.items()) {
        if (!json.contains(field.key())) json[field.key()] = field.value();
      }
    }
  }
  return json;
}

}  // namespace

int main() {
  try {
    Json document = ToJson(YAML::Load(std::cin));
    document.erase("x-fragments");
    std::cout << "#include \"network_node/http/openapi/document.h\"\n"
              << "const char* segue::http::OpenApiJson() { return R\"json("
              << document.dump() << ")json\"; }\n";
  } catch (const std::exception& error) {
    std::cerr << "openapi.yaml: " << error.what() << "\n";
    return 1;
  }
}
