#include "common/model/story_counts.h"

#include <algorithm>
#include <map>
#include <vector>

#include "absl/strings/str_cat.h"
#include "common/model/story.h"
#include "segue/v1/story_stats.pb.h"

namespace segue {
namespace {

using Cause = StoryStep::Cause;
using Scene = v1::Story::Scene;
using SceneCounts = v1::StoryCounts::Scene;
using Stats = v1::GetStoryStatsResponse;

constexpr uint32_t kDefaultOrdinal = 0;

// The scenes that a default can lead to, each once.
std::vector<std::string> DefaultsOf(const Scene& scene) {
  std::vector<std::string> targets;
  const auto add = [&targets](const std::string& to) {
    if (!to.empty() && std::ranges::count(targets, to) == 0)
      targets.push_back(to);
  };
  for (const auto& conditional : scene.conditional_defaults())
    add(conditional.to());
  add(scene.default_scene());
  return targets;
}

// Counts the choices that lead to `to` among the first `choices`.
uint32_t ChoicesTo(const Scene& scene, const std::string& to, int choices) {
  uint32_t count = 0;
  for (int i = 0; i < choices; ++i) count += scene.choices(i).to() == to;
  return count;
}

uint32_t OrdinalOf(const Scene& scene, int choice) {
  return ChoicesTo(scene, scene.choices(choice).to(), choice + 1);
}

bool HasEdge(const Scene& scene, const std::string& to, uint32_t ordinal) {
  return ordinal == kDefaultOrdinal
             ? std::ranges::count(DefaultsOf(scene), to) > 0
             : ordinal <= ChoicesTo(scene, to, scene.choices_size());
}

uint64_t EdgeCount(const SceneCounts& scene, const std::string& to,
                   uint32_t ordinal) {
  for (const v1::StoryCounts::Edge& edge : scene.edges()) {
    if (edge.to() == to && edge.ordinal() == ordinal) return edge.count();
  }
  return 0;
}

void AddToEdge(const std::string& to, uint32_t ordinal, uint64_t count,
               SceneCounts& scene) {
  for (v1::StoryCounts::Edge& edge : *scene.mutable_edges()) {
    if (edge.to() == to && edge.ordinal() == ordinal) {
      return edge.set_count(edge.count() + count);
    }
  }
  v1::StoryCounts::Edge& edge = *scene.add_edges();
  edge.set_to(to);
  edge.set_ordinal(ordinal);
  edge.set_count(count);
}

void AddAllButEdges(const SceneCounts& more, SceneCounts& scene) {
  scene.set_starts(scene.starts() + more.starts());
  scene.set_finishes(scene.finishes() + more.finishes());
  scene.set_backs(scene.backs() + more.backs());
  scene.set_other_arrivals(scene.other_arrivals() + more.other_arrivals());
  scene.set_other_departures(scene.other_departures() +
                             more.other_departures());
}

void AddOtherArrivals(uint64_t count, SceneCounts& scene) {
  scene.set_other_arrivals(scene.other_arrivals() + count);
}

void AddOtherDepartures(uint64_t count, SceneCounts& scene) {
  scene.set_other_departures(scene.other_departures() + count);
}

Stats::Scene SceneStats(const Scene& scene, const SceneCounts& counts,
                        uint64_t arrivals_by_edges) {
  Stats::Scene stats;
  stats.set_name(scene.name());
  stats.set_starts(counts.starts());
  stats.set_arrivals(counts.starts() + counts.other_arrivals() +
                     arrivals_by_edges);
  stats.set_went_back(counts.backs());
  stats.set_went_elsewhere(counts.other_departures());
  stats.set_finished(counts.finishes());
  uint64_t gone =
      counts.backs() + counts.other_departures() + counts.finishes();
  const auto fill = [&](Stats::Edge& edge, const std::string& to,
                        uint32_t ordinal) {
    edge.set_to(to);
    edge.set_count(EdgeCount(counts, to, ordinal));
    gone += edge.count();
  };
  for (int i = 0; i < scene.choices_size(); ++i) {
    Stats::Edge& edge = *stats.add_choices();
    edge.set_label(scene.choices(i).label());
    fill(edge, scene.choices(i).to(), OrdinalOf(scene, i));
  }
  for (const std::string& to : DefaultsOf(scene)) {
    fill(*stats.add_defaults(), to, kDefaultOrdinal);
  }
  // A viewer's arrival may have come before a reset, or be in a later batch.
  stats.set_left(stats.arrivals() - std::min(gone, stats.arrivals()));
  return stats;
}

}  // namespace

absl::Status CheckStep(const v1::Story& story, const StoryStep& step) {
  const auto refuse = [](const auto&... words) {
    return absl::InvalidArgumentError(absl::StrCat(words...));
  };
  const auto unknown = [&](const std::string& name) {
    return refuse("story '", story.name(), "' has no scene named '", name, "'");
  };
  const Scene* const scene = FindScene(story, step.scene);
  const Scene* const from = FindScene(story, step.from);
  if (scene == nullptr) return unknown(step.scene);
  if (from == nullptr && !step.from.empty()) return unknown(step.from);
  if (step.cause == Cause::kFinish && !scene->default_scene().empty()) {
    return refuse("the story cannot finish at scene '", step.scene,
                  "', since a default follows it");
  }
  if (step.cause != Cause::kChoice && step.cause != Cause::kDefault) {
    return absl::OkStatus();
  }
  if (from == nullptr) return refuse(R"(a choice or a default needs "from")");
  if (step.cause == Cause::kDefault) {
    return HasEdge(*from, step.scene, kDefaultOrdinal)
               ? absl::OkStatus()
               : refuse("no default of scene '", step.from, "' leads to '",
                        step.scene, "'");
  }
  if (!step.choice.has_value()) return refuse(R"(a choice needs "choice")");
  if (*step.choice < 0 || *step.choice >= from->choices_size() ||
      from->choices(*step.choice).to() != step.scene) {
    return refuse("scene '", step.from, "' has no choice ", *step.choice,
                  " that leads to '", step.scene, "'");
  }
  return absl::OkStatus();
}

void CountStep(const v1::Story& story, const StoryStep& step,
               v1::StoryCounts& counts) {
  auto& scenes = *counts.mutable_scenes();
  switch (step.cause) {
    case Cause::kStart:
      return scenes[step.scene].set_starts(scenes[step.scene].starts() + 1);
    case Cause::kFinish:
      return scenes[step.scene].set_finishes(scenes[step.scene].finishes() + 1);
    case Cause::kChoice:
      return AddToEdge(
          step.scene,
          OrdinalOf(*FindScene(story, step.from), step.choice.value_or(0)), 1,
          scenes[step.from]);
    case Cause::kDefault:
      return AddToEdge(step.scene, kDefaultOrdinal, 1, scenes[step.from]);
    case Cause::kBack:
    case Cause::kJump:
      AddOtherArrivals(1, scenes[step.scene]);
      if (step.from.empty()) return;
      SceneCounts& from = scenes[step.from];
      return step.cause == Cause::kBack ? from.set_backs(from.backs() + 1)
                                        : AddOtherDepartures(1, from);
  }
}

void AddCounts(const v1::StoryCounts& more, v1::StoryCounts& counts) {
  for (const auto& [name, scene] : more.scenes()) {
    SceneCounts& sum = (*counts.mutable_scenes())[name];
    AddAllButEdges(scene, sum);
    for (const v1::StoryCounts::Edge& edge : scene.edges()) {
      AddToEdge(edge.to(), edge.ordinal(), edge.count(), sum);
    }
  }
}

v1::StoryCounts FitCounts(const v1::StoryCounts& counts,
                          const v1::Story& story) {
  std::map<std::string, const Scene*> scenes;
  for (const Scene& scene : story.scenes()) scenes[scene.name()] = &scene;
  v1::StoryCounts fitted;
  fitted.set_version(kStoryCountsVersion);
  auto& kept = *fitted.mutable_scenes();
  for (const auto& [name, scene] : counts.scenes()) {
    const auto from = scenes.find(name);
    const bool exists = from != scenes.end();
    if (exists) AddAllButEdges(scene, kept[name]);
    for (const v1::StoryCounts::Edge& edge : scene.edges()) {
      if (exists && HasEdge(*from->second, edge.to(), edge.ordinal())) {
        AddToEdge(edge.to(), edge.ordinal(), edge.count(), kept[name]);
        continue;
      }
      if (exists) AddOtherDepartures(edge.count(), kept[name]);
      if (scenes.contains(edge.to())) {
        AddOtherArrivals(edge.count(), kept[edge.to()]);
      }
    }
  }
  return fitted;
}

Stats StatsOf(const v1::Story& story, const v1::StoryCounts& counts) {
  v1::StoryCounts fitted = FitCounts(counts, story);
  std::map<std::string, uint64_t> arrivals;
  for (const auto& [name, scene] : fitted.scenes()) {
    for (const v1::StoryCounts::Edge& edge : scene.edges()) {
      arrivals[edge.to()] += edge.count();
    }
  }
  Stats stats;
  stats.set_name(story.name());
  stats.set_title(story.title());
  stats.set_start(story.start());
  for (const Scene& scene : story.scenes()) {
    const Stats::Scene& added = *stats.add_scenes() =
        SceneStats(scene, (*fitted.mutable_scenes())[scene.name()],
                   arrivals[scene.name()]);
    stats.set_starts(stats.starts() + added.starts());
    stats.set_finished(stats.finished() + added.finished());
    stats.set_left(stats.left() + added.left());
  }
  return stats;
}

}  // namespace segue
