// Flags whose values have units.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/str_cat.h"
#include "tools/cli/framework/command.h"

namespace segue {

// A parser's result, with a failure turned into wrong usage of the flag:
// ForFlag("--at", ParseTime(at_)).
template <typename Value>
absl::StatusOr<Value> ForFlag(absl::string_view flag,
                              absl::StatusOr<Value> parsed) {
  if (parsed.ok()) return parsed;
  return UsageError(absl::StrCat(flag, ": ", parsed.status().message()));
}

}  // namespace segue
