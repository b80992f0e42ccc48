// The flags that `up` keeps, and hands on to the servers that they concern.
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

// As typed, by flag name without the dashes. Empty or absent means the default.
using Settings = std::map<std::string, std::string>;

// A flag for each setting of `role`, or of every role if that is empty. The
// flags write into `settings`.
std::vector<Flag> SettingFlags(const std::string& role, Settings& settings);

// Those of the settings that concern `role`, as its command-line arguments.
std::vector<std::string> SettingArguments(const std::string& role,
                                          const Settings& settings);

// For this process's own log. A bad value is wrong usage.
absl::Status ApplyLogSettings(const Settings& settings);

// These fill in what the settings cover. A bad value is wrong usage.
absl::Status ApplySettings(const Settings& settings,
                           Coordinator::Options& options);
absl::Status ApplySettings(const Settings& settings,
                           StorageNode::Options& options);
absl::Status ApplySettings(const Settings& settings,
                           NetworkNode::Options& options);

}  // namespace segue
