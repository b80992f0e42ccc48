// Stories as people write them, in YAML.
#pragma once

#include <map>
#include <string>

#include "absl/status/statusor.h"
#include "common/model/story.h"
#include "segue/v1/story.pb.h"

namespace segue {

struct StoryFile {
  // "line 12: message"
  absl::Status Error(const StoryFault& fault) const;

  v1::Story story;
  // Of each StoryFault::place that the file has.
  std::map<std::string, int> lines;
};

// Takes decoded text, and checks all that can be checked without the clips.
// Errors begin with their line. `name` serves if the file gives none.
absl::StatusOr<StoryFile> ParseStoryFile(const std::string& text,
                                         const std::string& name);

// Text that parses back to the same story.
std::string FormatStoryFile(const v1::Story& story);

}  // namespace segue
