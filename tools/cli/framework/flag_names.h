// Helpers that tell a flag's names and kind from its description.
#pragma once

#include <string>
#include <variant>
#include <vector>

#include "absl/strings/str_split.h"
#include "tools/cli/framework/command.h"

namespace segue {

inline bool IsPositional(const Flag& flag) { return flag.names[0] != '-'; }

inline bool TakesValue(const Flag& flag) {
  return !std::holds_alternative<bool*>(flag.value);
}

// Returns all its names, such as {"-o", "--output"}.
inline std::vector<std::string> NamesOf(const Flag& flag) {
  return absl::StrSplit(flag.names, ',');
}

inline std::string LongName(const Flag& flag) { return NamesOf(flag).back(); }

}  // namespace segue
