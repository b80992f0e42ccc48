// Reads and writes a server's configuration file, which gives flags in YAML.
#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "tools/cli/framework/command.h"

namespace segue {

// The file has a section for each command that reads it, and one named `all`.
// The keys are those commands' flags without the dashes, so a new flag needs no
// change here.
class ConfigFile {
 public:
  // Checks every section's keys and the form of their values. In values,
  // ${HOSTNAME} becomes `host_name`. Errors begin with `path` and the line.
  static absl::StatusOr<ConfigFile> Parse(
      const std::string& path, const std::string& text,
      const std::vector<Command::Description>& commands,
      const std::string& host_name);
  // Reads the file and parses it with this machine's host name.
  static absl::StatusOr<ConfigFile> Read(
      const std::string& path,
      const std::vector<Command::Description>& commands);

  // Sets those flags of `command` that were not typed. Its own section wins
  // over `all`.
  void ApplyTo(Command& command);

  // If `failure` names a flag that ApplyTo() set, or its value, returns it with
  // the file and line in front. Otherwise returns it unchanged.
  absl::Status AddLocation(const absl::Status& failure) const;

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

// Formats a command's non-empty flag values as a section of such a file.
std::string FormatConfigSection(const Command::Description& command);

}  // namespace segue
