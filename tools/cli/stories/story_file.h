// Parses and formats the YAML files in which people write branching stories.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "common/model/story.h"
#include "segue/v1/story.pb.h"

namespace segue {

struct StoryFile {
  // Returns the fault as an error such as "line 12: message".
  absl::Status Error(const StoryFault& fault) const;

  v1::Story story;
  // The line number of each StoryFault::place that appears in the file.
  std::map<std::string, int> lines;
  // What the author should know of, though the story can be stored.
  std::vector<std::string> warnings;
};

// Parses UTF-8 text, and checks all that can be checked without the clips.
// Errors begin with their line. `name` is used if the file gives none. The
// story gets the oldest version that can hold it. Dead ends are errors, one to
// a line of the message, except in a story of version 1, where they are
// warnings.
absl::StatusOr<StoryFile> ParseStoryFile(const std::string& text,
                                         const std::string& name);

// Returns text that parses back to the same story.
std::string FormatStoryFile(const v1::Story& story);

}  // namespace segue
