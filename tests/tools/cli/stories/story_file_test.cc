#include "tools/cli/stories/story_file.h"

#include <gtest/gtest.h>

#include <random>
#include <string>
#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/str_replace.h"
#include "common/runtime/text_file.h"

namespace segue {
namespace {

constexpr char kStory[] = R"(title: A walk
scenes:
  gate:
    clip: gate
    from: 1:02.5
    until: 70
    text: "Left: or right?"
    choices:
      - label: Left
        to: wood
      - {label: Right, to: gate}
    default: wood
  wood:
    clip: é 中
)";

std::string ErrorIn(const std::string& text) {
  return std::string(ParseStoryFile(text, "walk").status().message());
}

TEST(StoryFile, ReadsEveryKeyAndFillsInTheRest) {
  const absl::StatusOr<StoryFile> file = ParseStoryFile(kStory, "walk");
  ASSERT_TRUE(file.ok()) << file.status();
  const v1::Story& story = file->story;
  EXPECT_EQ(story.name(), "walk");
  EXPECT_EQ(story.title(), "A walk");
  EXPECT_EQ(story.start(), "gate");
  const v1::Story::Scene& gate = story.scenes(0);
  EXPECT_EQ(gate.from_us(), 62'500'000);
  EXPECT_EQ(gate.until_us(), 70'000'000);
  EXPECT_EQ(gate.text(), "Left: or right?");
  EXPECT_EQ(gate.choices(1).label(), "Right");
  EXPECT_EQ(NextScenes(gate), (std::vector<std::string>{"wood", "gate"}));
  EXPECT_EQ(story.scenes(1).clip(), "é 中");
}

TEST(StoryFile, EachMistakeIsRefusedWithItsLine) {
  const struct {
    const char* right;
    const char* wrong;
    const char* error;
  } cases[] = {
      {"title:", "```yaml\ntitle:", "line 1: remove the ``` lines"},
      {"title:", "titel:", "line 1: unknown key 'titel'"},
      {"title: A walk", "version: 3", "line 1: this Segue reads stories of"},
      {"title: A walk", "start: hall",
       "line 1: there is no scene named 'hall'"},
      {"    clip: gate\n", "", "line 3: scene 'gate' needs a `clip`"},
      {"clip: gate", "clip: [a]", "line 4: `clip` must be text"},
      {"    from", "\tfrom", "line 5: indent with spaces"},
      {"1:02.5", "soon", "line 5: "},
      {"until: 70", "until: 60", "line 6: `until` must be later"},
      {"until: 70", "until: 0", "line 6: `until` must be later"},
      {"until: 70", "clip: b", "line 6: `clip` is given twice"},
      {"\"Left: or right?\"", "Left: or right?", "line 7: not valid YAML"},
      {"        to: wood\n", "", "line 9: a choice needs"},
      {"to: wood", "to: hall", "line 10: there is no scene named 'hall'"},
      {"to: gate", "goto: gate", "line 11: unknown key 'goto'"},
      {"default: wood", "default:", "line 12: `default` is empty"},
      {"  wood:\n", "  wood: {clip: a}\n  wood:\n", "line 14: two scenes"},
  };
  for (const auto& [right, wrong, error] : cases) {
    const std::string found =
        ErrorIn(absl::StrReplaceAll(kStory, {{right, wrong}}));
    EXPECT_TRUE(absl::StartsWith(found, error)) << wrong << " gave " << found;
  }
  EXPECT_TRUE(absl::StartsWith(ErrorIn(""), "line 1: a story must be"));
  EXPECT_TRUE(absl::StartsWith(ErrorIn("title: a"), "line 1: a story needs"));
}

TEST(StoryFile, AMissingOrShortClipIsRefusedWithItsLine) {
  const StoryFile file = *ParseStoryFile(kStory, "walk");
  const auto error_if_gate_lasts = [&](int seconds) {
    const auto fault = FindClipFault(file.story, [&](const std::string& clip) {
      return clip == "gate" ? std::optional(absl::Seconds(seconds))
                            : std::nullopt;
    });
    return std::string(fault ? file.Error(*fault).message() : "");
  };
  EXPECT_TRUE(
      absl::StartsWith(error_if_gate_lasts(60), "line 5: `from` is past"));
  EXPECT_TRUE(absl::StartsWith(error_if_gate_lasts(90),
                               "line 14: there is no clip named 'é 中'"));
}

TEST(StoryFile, FindsScenesThatNothingLeadsTo) {
  const StoryFile file =
      *ParseStoryFile(kStory + std::string("start: wood"), "a");
  EXPECT_EQ(UnreachableScenes(file.story), std::vector<std::string>{"gate"});
}

TEST(StoryFile, ReadsTheSameAsNotepadSavesIt) {
  const std::string plain = "scenes:\n  a:\n\n    clip: b\n";
  std::string utf16 = "\xFF\xFE";
  for (const char c : absl::StrReplaceAll(plain, {{"\n", "\r\n"}})) {
    utf16 += {c, '\0'};
  }
  EXPECT_EQ(ParseStoryFile(*DecodeText(utf16), "a")->story.SerializeAsString(),
            ParseStoryFile(plain, "a")->story.SerializeAsString());
}

TEST(StoryFile, AliasesCannotMakeAHugeStory) {
  std::string text =
      "scenes:\n  s: &s {clip: a, text: " + std::string(100000, 'x') + "}\n";
  for (int i = 0; i < 5000; ++i) text += "  s" + std::to_string(i) + ": *s\n";
  EXPECT_TRUE(absl::StrContains(ErrorIn(text), "over the limit"));
}

TEST(StoryFile, WhatIsShownParsesBackTheSame) {
  std::mt19937 random(1);
  const std::string words[] = {"null", "~",   "a: b", " #",  "\"", "'",   "- ",
                               "é中",  "<b>", "1.5",  "yes", "\\", "*x ", "["};
  const auto text = [&] {
    std::string made;
    for (int i = random() % 3; i >= 0; --i)
      made += words[random() % std::size(words)];
    return made;
  };
  for (int round = 0; round < 300; ++round) {
    v1::Story story = ParseStoryFile(kStory, "walk")->story;
    story.set_title(text());
    story.set_description(text() + "\n" + text());
    v1::Story::Scene& scene = *story.mutable_scenes(0);
    scene.set_clip(text());
    scene.set_from_us(random() % 3000 * (round % 2 == 0 ? 1 : 1000));
    scene.mutable_choices(0)->set_label(text());
    const std::string shown = FormatStoryFile(story);
    const absl::StatusOr<StoryFile> again = ParseStoryFile(shown, "other");
    ASSERT_TRUE(again.ok()) << again.status() << "\n" << shown;
    ASSERT_EQ(again->story.DebugString(), story.DebugString());
  }
}

TEST(StoryFile, ADamagedFileIsRefusedWithALineOrIsAValidStory) {
  std::mt19937 random(1);
  for (int round = 0; round < 1500; ++round) {
    std::string text = kStory;
    for (int i = random() % 3; i >= 0; --i) {
      text[random() % text.size()] = " \n\t:-{}[]&*\"!|?,a"[random() % 17];
    }
    const absl::StatusOr<StoryFile> file = ParseStoryFile(text, "walk");
    ASSERT_TRUE(file.ok() ? !FindStoryFault(file->story).has_value()
                          : absl::StartsWith(file.status().message(), "line "))
        << text;
  }
}

}  // namespace
}  // namespace segue
