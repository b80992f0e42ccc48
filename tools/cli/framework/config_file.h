// A YAML file of flags; see docs/reference/configuration.md.
#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "tools/cli/framework/command.h"

namespace segue {

// It has a section for each command that reads it, and one named `all`. The
// keys are those commands' flags without the dashes, so a new flag needs no
// change here.
class ConfigFile {
 public:
  // Checks every section's keys and the form of their values. In values,
  // ${HOSTNAME} becomes `host_name`. Errors begin with `path` and the line.
  static absl::StatusOr<ConfigFile> Parse(
      const std::string& path, const std::string& text,
      const std::vector<Command::Description>& commands,
      const std::string& host_name);
  // The same from a file, for this machine.
  static absl::StatusOr<ConfigFile> Read(
      const std::string& path,
      const std::vector<Command::Description>& commands);

  // Sets those flags of `command` that were not typed. Its own section wins
  // over `all`.
  void ApplyTo(Command& command);

  // Puts the file and line in front of a failure that names one of the flags
  // which ApplyTo() set, or its value.
  absl::Status Locate(const absl::Status& failure) const;

  struct Entry {
    std::string section;
    std::string key;
    int line = 0;
    std::vector<std::string> values;
  };

 private:
  std::string path_;
  std::vector<Entry> entries_;
  std::vector<Entry> applied_;
};

// The present values of a command's flags, as a section of such a file. Empty
// ones are left out.
std::string FormatConfigSection(const Command::Description& command);

}  // namespace segue
