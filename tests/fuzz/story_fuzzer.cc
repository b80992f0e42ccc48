// Story files: whatever is accepted survives being written and read again, and
// can be played without coming to a dead end.

#include <string>
#include <vector>

#include "common/model/story_rules.h"
#include "common/runtime/status.h"
#include "common/runtime/text_file.h"
#include "tests/fuzz/fuzz_target.h"
#include "tools/cli/stories/story_file.h"

namespace segue {
namespace {

// Takes one choice for each of the bytes.
void Play(const StoryFile& file, absl::string_view picks) {
  const v1::Story& story = file.story;
  StoryVariables variables = InitialVariables(story);
  const v1::Story::Scene* scene = FindScene(story, story.start());
  for (const unsigned char pick : picks) {
    SEGUE_CHECK(scene != nullptr && RestoreVariables(story, variables).ok());
    std::vector<const v1::Story::Choice*> open;
    for (const v1::Story::Choice& choice : scene->choices()) {
      if (IsOpen(*scene, choice, variables, {})) open.push_back(&choice);
    }
    const std::string& following = DefaultScene(*scene, variables);
    if (open.empty() && following.empty()) {
      SEGUE_CHECK(NextScenes(*scene).empty() || !file.warnings.empty());
      return;
    }
    const size_t taken = pick % (open.size() + (following.empty() ? 0 : 1));
    const bool chooses = taken < open.size();
    if (chooses) variables = AfterChoice(*open[taken], variables);
    scene = FindScene(story, chooses ? open[taken]->to() : following);
  }
}

}  // namespace

void Fuzz(absl::string_view input) {
  const absl::StatusOr<std::string> text = DecodeText(input);
  if (!text.ok()) return;
  const absl::StatusOr<StoryFile> file = ParseStoryFile(*text, "story");
  if (!file.ok()) return;
  SEGUE_CHECK(std::ssize(UnreachableScenes(file->story)) <
              file->story.scenes_size());
  Play(*file, input.substr(0, 200));
  const absl::StatusOr<StoryFile> again =
      ParseStoryFile(FormatStoryFile(file->story), "other");
  SEGUE_CHECK(again.ok());
  SEGUE_CHECK(again->story.SerializeAsString() ==
              file->story.SerializeAsString());
}

}  // namespace segue
