#include "tools/cli/stories/story_graph.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"

namespace segue {
namespace {

using Stats = v1::GetStoryStatsResponse;

constexpr int kBarCells = 10;

// One thing that became of a scene's viewers.
struct Outcome {
  std::string what;
  // The scene that it leads to, if it is a choice or a default.
  std::string to;
  uint64_t count = 0;
};

// A title or a label may hold line ends, and a terminal's escape codes.
std::string OneLine(std::string text) {
  std::replace_if(text.begin(), text.end(), absl::ascii_iscntrl, ' ');
  return text;
}

std::vector<Outcome> OutcomesOf(const Stats::Scene& scene) {
  std::vector<Outcome> outcomes;
  for (const Stats::Edge& choice : scene.choices()) {
    outcomes.push_back({absl::StrCat("\"", OneLine(choice.label()), "\""),
                        choice.to(), choice.count()});
  }
  for (const Stats::Edge& edge : scene.defaults()) {
    outcomes.push_back({"default", edge.to(), edge.count()});
  }
  if (outcomes.empty() || scene.finished() > 0) {
    outcomes.push_back({"finished", "", scene.finished()});
  }
  for (const Outcome& other :
       {Outcome{"went back", "", scene.went_back()},
        Outcome{"went elsewhere", "", scene.went_elsewhere()},
        Outcome{"left", "", scene.left()}}) {
    if (other.count > 0) outcomes.push_back(other);
  }
  return outcomes;
}

std::string Bar(double share) {
  std::string bar;
  for (int cell = 0; cell < kBarCells; ++cell) {
    bar += cell < std::lround(share * kBarCells) ? "█" : "·";
  }
  return bar;
}

std::string Quoted(const std::string& text) {
  return absl::StrCat(
      "\"",
      absl::StrReplaceAll(
          text,
          {{"\\", "\\\\"}, {"\"", "\\\""}, {"\n", "\\n"}, {"&", "&amp;"}}),
      "\"");
}

}  // namespace

std::string StoryGraphText(const Stats& stats) {
  std::string text = absl::StrFormat(
      "%s: %d started, %d finished, %d left or are still watching\n",
      OneLine(stats.title().empty() ? stats.name() : stats.title()),
      stats.starts(), stats.finished(), stats.left());
  uint64_t most = 0;
  for (const Stats::Scene& scene : stats.scenes()) {
    for (const Outcome& outcome : OutcomesOf(scene)) {
      most = std::max(most, outcome.count);
    }
  }
  const int digits = static_cast<int>(absl::StrCat(most).size());
  for (const Stats::Scene& scene : stats.scenes()) {
    absl::StrAppendFormat(&text, "\n%s%s: %d arrived\n", scene.name(),
                          scene.name() == stats.start() ? " (start)" : "",
                          scene.arrivals());
    const std::vector<Outcome> outcomes = OutcomesOf(scene);
    double all = 0;
    for (const Outcome& outcome : outcomes) all += outcome.count;
    for (const Outcome& outcome : outcomes) {
      const double share = outcome.count / std::max(all, 1.0);
      absl::StrAppendFormat(&text, "%s %s %*d %3.0f%%  %s%s%s\n",
                            &outcome == &outcomes.back() ? "└─" : "├─",
                            Bar(share), digits, outcome.count, 100 * share,
                            outcome.what, outcome.to.empty() ? "" : " → ",
                            outcome.to);
    }
  }
  return text;
}

std::string StoryGraphDot(const Stats& stats) {
  std::string dot = absl::StrCat("digraph ", Quoted(stats.name()),
                                 " {\n  node [shape=box, style=rounded];\n");
  for (const Stats::Scene& scene : stats.scenes()) {
    std::string label =
        absl::StrCat(scene.name(), "\n", scene.arrivals(), " arrived");
    for (const Outcome& outcome : OutcomesOf(scene)) {
      if (!outcome.to.empty()) continue;
      absl::StrAppend(&label, "\n", outcome.count, " ", outcome.what);
    }
    absl::StrAppend(&dot, "  ", Quoted(scene.name()), " [label=", Quoted(label),
                    scene.name() == stats.start() ? ", penwidth=2" : "",
                    "];\n");
    for (const auto* edges : {&scene.choices(), &scene.defaults()}) {
      const bool chosen = edges == &scene.choices();
      for (const Stats::Edge& edge : *edges) {
        absl::StrAppendFormat(
            &dot, "  %s -> %s [label=%s%s];\n", Quoted(scene.name()),
            Quoted(edge.to()),
            Quoted(absl::StrCat(chosen ? OneLine(edge.label()) : "default",
                                ": ", edge.count())),
            chosen ? "" : ", style=dashed");
      }
    }
  }
  return dot + "}\n";
}

}  // namespace segue
