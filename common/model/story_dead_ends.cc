#include "common/model/story_dead_ends.h"

#include <algorithm>
#include <map>
#include <set>
#include <string>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "common/model/story_rules.h"

namespace segue {
namespace {

using Choice = v1::Story::Choice;
using Scene = v1::Story::Scene;

// With more variables than this, the limit on states shrinks in proportion.
constexpr int kVariablesAtFullLimit = 4;
constexpr size_t kMaxScenesInRoute = 8;

bool IsEnding(const Scene& scene) { return NextScenes(scene).empty(); }

// The values of a variable that the story's conditions can tell apart. Once a
// number that only rises has passed every value that it is compared with, the
// rest are all alike; so a counter in a loop makes only a few states.
struct Range {
  int64_t least = kMaxStoryNumber;
  int64_t most = -kMaxStoryNumber;
  bool rises = false;
  bool falls = false;

  StoryValue Reduce(const StoryValue& value) const {
    const auto* number = std::get_if<int64_t>(&value);
    if (number == nullptr) return value;
    if (!falls && *number > most) return most + 1;
    if (!rises && *number < least) return least - 1;
    return value;
  }
};

// Leaves out the variables that no condition reads.
std::map<std::string, Range> RangesOf(const v1::Story& story) {
  std::map<std::string, Range> ranges;
  const auto read = [&ranges](const StoryConditions& conditions) {
    for (const v1::Story::Condition& condition : conditions) {
      Range& range = ranges[condition.variable()];
      range.least = std::min(range.least, condition.value().number());
      range.most = std::max(range.most, condition.value().number());
    }
  };
  for (const Scene& scene : story.scenes()) {
    for (const Choice& choice : scene.choices()) read(choice.conditions());
    for (const auto& one : scene.conditional_defaults()) read(one.conditions());
  }
  for (const Scene& scene : story.scenes()) {
    for (const Choice& choice : scene.choices()) {
      for (const v1::Story::Variable& change : choice.add()) {
        const auto range = ranges.find(change.name());
        if (range == ranges.end()) continue;
        range->second.rises |= change.value().number() > 0;
        range->second.falls |= change.value().number() < 0;
      }
    }
  }
  return ranges;
}

// Searches the states breadth first.
class Explorer {
 public:
  Explorer(const v1::Story& story, int max_states)
      : story_(story),
        ranges_(RangesOf(story)),
        max_states_(max_states * kVariablesAtFullLimit /
                    std::max(story.variables_size(), kVariablesAtFullLimit)) {
    for (int i = 0; i < story.scenes_size(); ++i) {
      scene_numbers_[story.scenes(i).name()] = i;
    }
  }

  DeadEnds Run() && {
    Reach(story_.start(), InitialVariables(story_), kNone);
    for (int i = 0; i < std::ssize(states_); ++i) Expand(i);
    found_.states = static_cast<int>(states_.size());
    if (found_.complete) ReportUntaken();
    if (HasEnding()) ReportLoops();
    return std::move(found_);
  }

 private:
  static constexpr int kNone = -1;

  struct State {
    int scene = 0;
    // As they are on the shortest route here.
    StoryVariables variables;
    std::vector<int> before;
    // Any one of the states that can follow.
    int after = kNone;
    // It leads to an ending, to a fault that has been reported, or to a state
    // that was not tried.
    bool settled = false;
  };

  // Returns false if the state is new, and there is no room for it.
  bool Reach(const std::string& name, StoryVariables variables, int from) {
    std::pair<int, std::vector<StoryValue>> key = {scene_numbers_.at(name), {}};
    for (const auto& [variable, range] : ranges_) {
      key.second.push_back(range.Reduce(variables.at(variable)));
    }
    auto known = state_numbers_.find(key);
    if (known == state_numbers_.end()) {
      if (std::ssize(states_) >= max_states_) return found_.complete = false;
      states_.push_back({key.first, std::move(variables)});
      known = state_numbers_.emplace(std::move(key), states_.size() - 1).first;
    }
    if (from != kNone) {
      states_[known->second].before.push_back(from);
      states_[from].after = known->second;
    }
    return true;
  }

  void Expand(int number) {
    const int at = states_[number].scene;
    const Scene& scene = story_.scenes(at);
    const StoryVariables variables = states_[number].variables;
    const std::string& following = DefaultScene(scene, variables);
    bool leads_on = !following.empty();
    bool all_tried = !leads_on || Reach(following, variables, number);
    for (const auto& candidate : scene.conditional_defaults()) {
      if (&candidate.to() == &following) taken_.insert(&candidate);
    }
    bool any_offered = false;
    for (const Choice& choice : scene.choices()) {
      if (!AllHold(choice.conditions(), variables)) continue;
      taken_.insert(&choice);
      any_offered = true;
      leads_on |= ClosesAt(scene, choice) == absl::InfiniteDuration();
      all_tried &= Reach(choice.to(), AfterChoice(choice, variables), number);
    }
    states_[number].settled = !leads_on || !all_tried;
    if (leads_on || IsEnding(scene)) return;
    Report(number, any_offered ? "its choices close before its end, and no "
                                 "`default` follows"
                               : "no choice is open, and no `default` follows");
  }

  void ReportUntaken() {
    std::set<int> reached;
    for (const State& state : states_) reached.insert(state.scene);
    for (const int at : reached) {
      const Scene& scene = story_.scenes(at);
      for (int i = 0; i < scene.choices_size(); ++i) {
        if (taken_.contains(&scene.choices(i))) continue;
        found_.faults.push_back(
            {absl::StrCat("/scenes/", at, "/choices/", i, "/if"),
             absl::StrCat("the choice '", scene.choices(i).label(),
                          "' can never open: its `if` is false on every route "
                          "to scene '",
                          scene.name(), "'")});
      }
      for (int i = 0; i < scene.conditional_defaults_size(); ++i) {
        if (taken_.contains(&scene.conditional_defaults(i))) continue;
        found_.faults.push_back(
            {absl::StrCat("/scenes/", at, "/default/", i, "/if"),
             absl::StrCat(
                 "the default to '", scene.conditional_defaults(i).to(),
                 "' is never taken: on every route to scene '", scene.name(),
                 "' its `if` is false, or an earlier one is true")});
      }
    }
  }

  // A story that is meant to go round for ever has no ending.
  bool HasEnding() const {
    const std::vector<std::string> unreachable = UnreachableScenes(story_);
    const std::set<std::string> unused(unreachable.begin(), unreachable.end());
    return std::any_of(story_.scenes().begin(), story_.scenes().end(),
                       [&unused](const Scene& scene) {
                         return IsEnding(scene) &&
                                !unused.contains(scene.name());
                       });
  }

  void ReportLoops() {
    for (int i = 0; i < std::ssize(states_); ++i) {
      if (states_[i].settled) Settle(i);
    }
    for (int i = 0; i < std::ssize(states_); ++i) {
      if (states_[i].settled) continue;
      // The first state that a walk from here meets twice lies on a loop.
      std::set<int> walked;
      int at = i;
      while (walked.insert(at).second) at = states_[at].after;
      Report(at, "it is in a loop from which no ending can be reached");
      Settle(at);
    }
  }

  // Marks the state, and all that lead to it.
  void Settle(int number) {
    states_[number].settled = true;
    for (std::vector<int> frontier = {number}; !frontier.empty();) {
      const State& state = states_[frontier.back()];
      frontier.pop_back();
      for (const int earlier : state.before) {
        if (!std::exchange(states_[earlier].settled, true)) {
          frontier.push_back(earlier);
        }
      }
    }
  }

  // Reports each scene once.
  void Report(int number, absl::string_view why) {
    const State& state = states_[number];
    if (!reported_.insert(state.scene).second) return;
    std::vector<std::string> values;
    values.reserve(ranges_.size());
    for (const auto& [name, range] : ranges_) {
      values.push_back(
          absl::StrCat(name, " = ", FormatValue(state.variables.at(name))));
    }
    found_.faults.push_back(
        {absl::StrCat("/scenes/", state.scene),
         absl::StrCat("scene '", story_.scenes(state.scene).name(),
                      "' is a dead end: ", why, " (reached ", RouteTo(number),
                      values.empty() ? "" : ", with ",
                      absl::StrJoin(values, ", "), ")")});
  }

  std::string RouteTo(int number) const {
    if (number == 0) return "at the start";
    std::vector<std::string> names;
    for (int at = number;; at = states_[at].before.front()) {
      if (names.size() == kMaxScenesInRoute) {
        names.emplace_back("...");
        break;
      }
      names.push_back(story_.scenes(states_[at].scene).name());
      if (at == 0) break;
    }
    return "by " + absl::StrJoin(names.rbegin(), names.rend(), " > ");
  }

  const v1::Story& story_;
  const std::map<std::string, Range> ranges_;
  const int max_states_;
  std::map<std::string, int> scene_numbers_;
  std::vector<State> states_;
  std::map<std::pair<int, std::vector<StoryValue>>, int> state_numbers_;
  // The choices and conditional defaults that some state can take.
  std::set<const google::protobuf::Message*> taken_;
  std::set<int> reported_;
  DeadEnds found_;
};

}  // namespace

DeadEnds FindDeadEnds(const v1::Story& story, int max_states) {
  return Explorer(story, max_states).Run();
}

}  // namespace segue
