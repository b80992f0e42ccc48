// Story files: whatever is accepted survives being written and read again.

#include <string>

#include "common/runtime/status.h"
#include "common/runtime/text_file.h"
#include "tests/fuzz/fuzz_target.h"
#include "tools/cli/stories/story_file.h"

namespace segue {

void Fuzz(absl::string_view input) {
  const absl::StatusOr<std::string> text = DecodeText(input);
  if (!text.ok()) return;
  const absl::StatusOr<StoryFile> file = ParseStoryFile(*text, "story");
  if (!file.ok()) return;
  SEGUE_CHECK(std::ssize(UnreachableScenes(file->story)) <
              file->story.scenes_size());
  const absl::StatusOr<StoryFile> again =
      ParseStoryFile(FormatStoryFile(file->story), "other");
  SEGUE_CHECK(again.ok());
  SEGUE_CHECK(again->story.SerializeAsString() ==
              file->story.SerializeAsString());
}

}  // namespace segue
