// The server settings that `segue up` stores and passes on to each server.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "coordinator/coordinator.h"
#include "network_node/network_node.h"
#include "storage_node/storage_node.h"
#include "tools/cli/framework/command.h"

namespace segue {

// Unparsed values, by flag name without the dashes. Empty means the default.
using Settings = std::map<std::string, std::string>;

// Returns a flag for each setting of `role`, or of every role if that is empty.
// The flags write into `settings`.
std::vector<Flag> SettingFlags(const std::string& role, Settings& settings);

// Returns the settings that concern `role`, as command-line arguments.
std::vector<std::string> SettingArguments(const std::string& role,
                                          const Settings& settings);

// Returns the setting's value, or else its default.
std::string ValueOf(const Settings& settings, const std::string& name);

// Parses and validates the value of --block-size.
absl::StatusOr<int64_t> ParseBlockSize(const std::string& text);

// Configures this process's log. A bad value is a usage error.
absl::Status ApplyLogSettings(const Settings& settings);

// These copy the settings into `options`. A bad value is a usage error.
absl::Status ApplySettings(const Settings& settings,
                           Coordinator::Options& options);
absl::Status ApplySettings(const Settings& settings,
                           StorageNode::Options& options);
absl::Status ApplySettings(const Settings& settings,
                           NetworkNode::Options& options);

}  // namespace segue
