#include "common/model/story_stats_json.h"

#include <nlohmann/json.hpp>

#include "segue/v1/story_stats.pb.h"

namespace segue {
namespace {

using Json = nlohmann::json;
using Stats = v1::GetStoryStatsResponse;

Json Describe(const google::protobuf::RepeatedPtrField<Stats::Edge>& edges) {
  Json all = Json::array();
  for (const Stats::Edge& edge : edges) {
    all.push_back({{"to", edge.to()}, {"count", edge.count()}});
    if (!edge.label().empty()) all.back()["label"] = edge.label();
  }
  return all;
}

}  // namespace

std::string StoryStatsJson(const Stats& stats, int indent) {
  Json scenes = Json::array();
  for (const Stats::Scene& scene : stats.scenes()) {
    scenes.push_back({{"name", scene.name()},
                      {"arrivals", scene.arrivals()},
                      {"starts", scene.starts()},
                      {"choices", Describe(scene.choices())},
                      {"defaults", Describe(scene.defaults())},
                      {"went_back", scene.went_back()},
                      {"went_elsewhere", scene.went_elsewhere()},
                      {"finished", scene.finished()},
                      {"left", scene.left()}});
  }
  return Json({{"name", stats.name()},
               {"title", stats.title()},
               {"start", stats.start()},
               {"starts", stats.starts()},
               {"finished", stats.finished()},
               {"left", stats.left()},
               {"scenes", scenes}})
      .dump(indent);
}

}  // namespace segue
