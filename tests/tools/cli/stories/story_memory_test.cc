// Variables, conditions, time windows and areas in story files, and dead ends.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <random>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "common/model/story_dead_ends.h"
#include "common/model/story_rules.h"
#include "tools/cli/stories/story_file.h"
#include "tools/cli/stories/story_phrases.h"

namespace segue {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::StartsWith;

constexpr char kStory[] = R"(variables:
  coins: 0
  has_key: false
  mood: calm
scenes:
  shop:
    clip: shop
    from: 10
    until: 20
    choices:
      - label: Work
        to: door
        add: {coins: 3}
      - label: Buy
        to: door
        if: coins >= 3 and not has_key
        set: {has_key: true, mood: glad}
        from: 12
        until: 15
        area: {x: 10%, y: 20%, width: 30%, height: 12.5%}
  door:
    clip: door
    default:
      - to: home
        if: has_key
      - to: shop
  home:
    clip: home
)";

absl::StatusOr<StoryFile> ParseWith(absl::string_view right,
                                    absl::string_view written) {
  EXPECT_TRUE(absl::StrContains(kStory, right)) << right;
  return ParseStoryFile(absl::StrReplaceAll(kStory, {{right, written}}), "s");
}

TEST(StoryMemory, ChoicesChangeVariablesAndConditionsReadThem) {
  const absl::StatusOr<StoryFile> file = ParseStoryFile(kStory, "s");
  ASSERT_TRUE(file.ok()) << file.status();
  EXPECT_THAT(file->warnings, IsEmpty());
  const v1::Story& story = file->story;
  const v1::Story::Scene& shop = story.scenes(0);
  const v1::Story::Choice& buy = shop.choices(1);
  EXPECT_EQ(buy.area().height(), 1250);
  const auto open_at = [&](const StoryVariables& variables, double seconds) {
    const absl::Duration at = absl::Seconds(seconds);
    return IsOpen(shop, buy, variables, {at, at});
  };
  const StoryVariables poor = InitialVariables(story);
  const StoryVariables rich = AfterChoice(shop.choices(0), poor);
  EXPECT_FALSE(open_at(poor, 12));
  EXPECT_FALSE(open_at(rich, 11.9));
  EXPECT_TRUE(open_at(rich, 12));
  EXPECT_FALSE(open_at(rich, 15));
  const StoryVariables after = AfterChoice(buy, rich);
  EXPECT_EQ(after, (StoryVariables{{"coins", int64_t{3}},
                                   {"has_key", true},
                                   {"mood", std::string("glad")}}));
  EXPECT_EQ(DefaultScene(story.scenes(1), rich), "shop");
  EXPECT_EQ(DefaultScene(story.scenes(1), after), "home");
  const StoryVariables richest =
      *RestoreVariables(story, {{"coins", kMaxStoryNumber}});
  EXPECT_EQ(AfterChoice(shop.choices(0), richest), richest);
}

TEST(StoryMemory, AStoryHasTheOldestVersionThatCanHoldIt) {
  const auto version_of = [](const std::string& text) {
    return ParseStoryFile(text, "s").value().story.version();
  };
  EXPECT_EQ(version_of(kStory), 2);
  EXPECT_EQ(version_of(absl::StrCat("version: 1\n", kStory)), 2);
  EXPECT_EQ(version_of("version: 2\nscenes: {a: {clip: a, default: [a]}}"), 1);
  EXPECT_EQ(version_of("scenes: {a: {clip: a, choices: [{label: b, to: a, "
                       "from: 1}]}}"),
            2);
  v1::Story mislabelled = ParseStoryFile(kStory, "s")->story;
  mislabelled.set_version(1);
  EXPECT_TRUE(FindStoryFault(mislabelled).has_value());
}

TEST(StoryMemory, EachWayOfTypingItGivesTheSameStory) {
  const std::string clean = ParseStoryFile(kStory, "s")->story.DebugString();
  const struct {
    const char* right;
    std::vector<const char*> forms;
  } cases[] = {
      {"coins >= 3 and not has_key",
       {"coins>=3 && !has_key", "coins ≥ 3, has_key = no",
        "\"coins => 3 AND has_key==False\"", "[coins >= 3, not has_key]",
        "['3 <= coins', \"has_key != yes\"]", "not coins < 3; has_key is off",
        "\n          - coins\u00a0>= +3\n          - !has_key",
        "“coins >= 3” and has_key is not true"}},
      {"if: has_key", {"if: has_key == 'true'", "if: [has_key]"}},
      {"has_key: false", {"has_key: No", "has_key: \"off\""}},
      {"{coins: 3}", {"{coins: +3}", "\n          - coins: '3'"}},
      {"{x: 10%, y: 20%, width: 30%, height: 12.5%}",
       {"[10, 20, 30, 12.5]", "[0.1, 0.2, .3, 0.125]",
        "{y: 20 %, x: '10%', width: 30, height: \"12,5%\"}"}},
      {"from: 12", {"from: 0:12", "from: 12 s"}},
      {"- to: shop", {"- shop"}},
  };
  for (const auto& [right, forms] : cases) {
    for (const char* form : forms) {
      const absl::StatusOr<StoryFile> file = ParseWith(right, form);
      ASSERT_TRUE(file.ok()) << form << ": " << file.status();
      EXPECT_EQ(file->story.DebugString(), clean) << form;
    }
  }
}

TEST(StoryMemory, YamlDoesNotSwallowAnExclamationMark) {
  for (const char* form : {"!has_key", "! has_key", "'!has_key'"}) {
    const absl::StatusOr<StoryFile> file =
        ParseWith("coins >= 3 and not has_key", form);
    ASSERT_TRUE(file.ok()) << form << ": " << file.status();
    EXPECT_EQ(FormatConditions(file->story.scenes(0).choices(1).conditions()),
              "not has_key");
  }
}

TEST(StoryMemory, EachMistakeIsRefusedWithItsLineAndCause) {
  const struct {
    const char* right;
    const char* wrong;
    const char* error;
  } cases[] = {
      {"coins: 0", "coins: 0.5", "line 2: '0.5' is not a value"},
      {"coins: 0", "coins: 1,000", "line 2: '1,000' is not a value"},
      {"coins: 0", "coins: 9999999999", "line 2: a number must be from"},
      {"coins: 0", "coins:", "line 2: `coins` needs a colon, a space"},
      {"coins: 0", "my coins: 0", "line 2: 'my coins' is not one word"},
      {"mood: calm", "coins: 1", "line 4: 'coins' is given twice"},
      {"{coins: 3}", "{coins:3}", "line 13: `coins:3` needs a colon"},
      {"{coins: 3}", "coins", "line 13: `add` must hold names"},
      {"{coins: 3}", "{coin: 3}", "line 13: unknown variable 'coin'"},
      {"{coins: 3}", "{has_key: 1}", "line 13: 'has_key' is true or false"},
      {"{coins: 3}", "{coins: yes}", "line 13: `add` takes whole numbers"},
      {"coins >= 3", "Coins >= 3", "line 16: unknown variable 'Coins'"},
      {"coins >= 3", "coins", "line 16: 'coins' is a whole number, and not"},
      {"coins >= 3", "coins >= few", "line 16: 'coins' is a whole number, but"},
      {"coins >= 3", "mood > calm", "line 16: 'mood' can be compared only"},
      {"coins >= 3", "coins > mood", "line 16: 'mood' is a variable"},
      {"coins >= 3", "coins + 1 > 3", "line 16: 'coins + 1 > 3 and"},
      {"3 and", "3 or", "line 16: a condition cannot have `or`"},
      {"coins >= 3 and not has_key",
       "\n          - coins >= 3\n          - key",
       "line 18: unknown variable"},
      {"mood: glad", "mood: 1", "line 17: 'mood' is a word, but '1'"},
      {"mood: glad", "coins: +1", "line 17: `set` takes a fixed value"},
      {"from: 12", "from: 2", "line 18: `from` is before its scene starts"},
      {"12\n        until: 15", "21", "line 18: the choice can never open"},
      {"until: 15", "until: 11", "line 19: `until` must be later"},
      {"x: 10%", "x: 80%", "line 20: an area needs a size, and must lie"},
      {"x: 10%", "x: 120", "line 20: '120' is not a part of the picture"},
      {"x: 10%", "x: 0.1", "line 20: '0.1' could be 0.1% or 10%"},
      {"x: 10%, ", "", "line 20: `area` needs four numbers"},
      {"to: home", "to: hall", "line 24: there is no scene named 'hall'"},
      {"if: has_key", "if:", "line 25: `if` needs a condition"},
      {"        if: has_key\n", "", "line 25: this default is never taken"},
      {"to: shop", "to: hall", "line 26: there is no scene named 'hall'"},
  };
  for (const auto& [right, wrong, error] : cases) {
    EXPECT_THAT(std::string(ParseWith(right, wrong).status().message()),
                StartsWith(error));
  }
}

TEST(StoryMemory, EachDeadEndIsRefusedWithItsLine) {
  const auto error_with = [](const char* right, const char* wrong) {
    return std::string(ParseWith(right, wrong).status().message());
  };
  EXPECT_THAT(error_with("      - to: shop\n", ""),
              StartsWith("line 21: scene 'door' is a dead end: no choice is "
                         "open, and no `default` follows (reached by shop > "
                         "door, with coins = 3, has_key = false)"));
  EXPECT_THAT(
      error_with("add: {coins: 3}", "add: {coins: 3}\n        until: 19"),
      StartsWith("line 6: scene 'shop' is a dead end: its choices "
                 "close before its end"));
  EXPECT_THAT(error_with("coins >= 3", "mood == glad"),
              AllOf(StartsWith("line 16: the choice 'Buy' can never open"),
                    HasSubstr("\nline 25: the default to 'home' is never"),
                    HasSubstr("a loop from which no ending can be reached")));
  // Whoever works twice without buying is too rich ever to buy.
  EXPECT_THAT(
      error_with("coins >= 3", "coins == 3"),
      AllOf(HasSubstr("no ending can be reached"), HasSubstr("coins = 6")));
}

TEST(StoryMemory, AStoryOfVersion1GetsOnlyWarnings) {
  const absl::StatusOr<StoryFile> file = ParseStoryFile(R"(scenes:
  a: {clip: a, choices: [{label: Stop, to: end}], default: b}
  b: {clip: a, default: b}
  end: {clip: a}
  spare: {clip: a}
)",
                                                        "s");
  ASSERT_TRUE(file.ok()) << file.status();
  EXPECT_THAT(file->warnings,
              ElementsAre("line 5: nothing leads to scene 'spare'",
                          StartsWith("line 3: scene 'b' is a dead end")));
}

TEST(StoryMemory, SaysWhenThereAreTooManyStatesToTry) {
  const absl::StatusOr<StoryFile> file =
      ParseWith("from: 12", "add: {coins: -3}");
  ASSERT_TRUE(file.ok()) << file.status();
  EXPECT_THAT(file->warnings, ElementsAre(HasSubstr("stopped at its limit")));
}

// A story of five scenes, of which the last is an ending.
v1::Story RandomStory(std::mt19937& random) {
  const auto scene_name = [&random] { return absl::StrCat("s", random() % 5); };
  const auto add_conditions = [&random](StoryConditions& conditions) {
    const char* const signs[] = {"==", "!=", "<", "<=", ">", ">="};
    const std::string texts[] = {
        "f", "not f", "w == b", "w != b",
        absl::StrCat("n", signs[random() % 6], random() % 3)};
    conditions.Add(std::move(ParseConditions(texts[random() % 5])->front()));
  };
  v1::Story story =
      ParseStoryFile("variables: {n: 0, f: no, w: a}\nscenes: {s0: {clip: c}}",
                     "s")
          ->story;
  story.clear_scenes();
  for (int i = 0; i < 5; ++i) {
    v1::Story::Scene& scene = *story.add_scenes();
    scene.set_name(absl::StrCat("s", i));
    scene.set_clip("c");
    if (i == 4) break;
    if (random() % 2 == 0) scene.set_default_scene(scene_name());
    if (random() % 4 == 0) {
      scene.add_conditional_defaults()->set_to(scene_name());
      add_conditions(
          *scene.mutable_conditional_defaults(0)->mutable_conditions());
    }
    for (int left = 1 + random() % 3; left > 0; --left) {
      v1::Story::Choice& choice = *scene.add_choices();
      choice.set_label("go");
      choice.set_to(scene_name());
      if (random() % 3 == 0) add_conditions(*choice.mutable_conditions());
      if (random() % 5 == 0) choice.set_until_us(1 + random() % 5000);
      if (random() % 5 == 0) {
        choice.mutable_area()->set_width(1 + random() % kWholePicture);
        choice.mutable_area()->set_height(1 + random() % 150);
      }
      const int effect = static_cast<int>(random() % 4);
      v1::Story::Variable& change =
          effect == 0 ? *choice.add_add() : *choice.add_set();
      change.set_name(effect < 2 ? "n" : effect == 2 ? "f" : "w");
      *change.mutable_value() =
          *ParseStoryValue(effect < 2    ? absl::StrCat(random() % 3)
                           : effect == 2 ? "yes"
                                         : "b");
    }
  }
  return story;
}

// Whether some viewer is trapped, found by trying every value as it is.
bool HasTrap(const v1::Story& story) {
  std::set<std::pair<std::string, StoryVariables>> seen;
  std::vector<std::pair<std::string, StoryVariables>> frontier = {
      {story.start(), InitialVariables(story)}};
  while (!frontier.empty()) {
    const auto state = frontier.back();
    frontier.pop_back();
    const StoryVariables& variables = state.second;
    if (std::get<int64_t>(variables.at("n")) > 12) continue;
    if (!seen.insert(state).second) continue;
    const v1::Story::Scene& scene = *FindScene(story, state.first);
    const std::string& following = DefaultScene(scene, variables);
    bool leads_on = scene.choices().empty() || !following.empty();
    if (!following.empty()) frontier.emplace_back(following, variables);
    for (const v1::Story::Choice& choice : scene.choices()) {
      if (!AllHold(choice.conditions(), variables)) continue;
      frontier.emplace_back(choice.to(), AfterChoice(choice, variables));
      leads_on |= choice.until_us() == 0;
    }
    if (!leads_on) return true;
  }
  return false;
}

TEST(StoryMemory, FindsATrapExactlyWhenAPlainSearchDoesAndShowsTheRestAsIs) {
  std::mt19937 random(1);
  int traps = 0;
  int sound = 0;
  for (int round = 0; round < 1000; ++round) {
    const v1::Story story = RandomStory(random);
    const std::string shown = FormatStoryFile(story);
    ASSERT_FALSE(FindStoryFault(story).has_value()) << shown;
    const DeadEnds found = FindDeadEnds(story);
    ASSERT_TRUE(found.complete) << shown;
    bool trapped = false;
    for (const StoryFault& fault : found.faults) {
      trapped |= absl::StrContains(fault.message, "no `default` follows");
    }
    ASSERT_EQ(trapped, HasTrap(story)) << shown;
    traps += trapped ? 1 : 0;
    const absl::StatusOr<StoryFile> again = ParseStoryFile(shown, "other");
    ASSERT_EQ(again.ok(), found.faults.empty()) << again.status() << shown;
    if (!again.ok()) continue;
    ++sound;
    ASSERT_EQ(again->story.DebugString(), story.DebugString());
    // A search that is cut short reports nothing that is not so.
    ASSERT_THAT(FindDeadEnds(story, 1 + round % 8).faults, IsEmpty()) << shown;
  }
  EXPECT_GT(traps, 50);
  EXPECT_GT(sound, 50);
}

TEST(StoryMemory, ADamagedFileIsRefusedWithALineOrSurvivesBeingShown) {
  std::mt19937 random(1);
  constexpr absl::string_view kDamage = " \n:-{}[]&\"!|,a=<>%1";
  for (int round = 0; round < 1500; ++round) {
    std::string text = kStory;
    for (int i = random() % 2; i >= 0; --i) {
      text[random() % text.size()] = kDamage[random() % kDamage.size()];
    }
    const absl::StatusOr<StoryFile> file = ParseStoryFile(text, "s");
    if (!file.ok()) {
      ASSERT_THAT(std::string(file.status().message()), StartsWith("line "));
      continue;
    }
    const absl::StatusOr<StoryFile> again =
        ParseStoryFile(FormatStoryFile(file->story), "s");
    ASSERT_TRUE(again.ok()) << text;
    ASSERT_EQ(again->story.DebugString(), file->story.DebugString());
  }
}

}  // namespace
}  // namespace segue
