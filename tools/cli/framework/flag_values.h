// Reports a flag's value that cannot be parsed as a usage error.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/str_cat.h"
#include "tools/cli/framework/command.h"

namespace segue {

// Returns `parsed`, with any failure turned into a usage error that names the
// flag: ForFlag("--at", ParseTime(at_)).
template <typename Value>
absl::StatusOr<Value> ForFlag(absl::string_view flag,
                              absl::StatusOr<Value> parsed) {
  if (parsed.ok()) return parsed;
  return UsageError(absl::StrCat(flag, ": ", parsed.status().message()));
}

}  // namespace segue
