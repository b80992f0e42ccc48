// Parses the lists and ranges of values that --sweep and --policy take.
#pragma once

#include <string>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace segue {

// Returns the items trimmed of spaces, without the empty ones.
std::vector<std::string> SplitList(absl::string_view text, char separator);

std::pair<absl::string_view, absl::string_view> NumberAndUnit(
    absl::string_view value);

// Expands "0.5,0.8,0.9", or "10:40:5" for from, to and step. The step defaults
// to 1, and a unit after the last number applies to all three: "1:8:1Mbps".
absl::StatusOr<std::vector<std::string>> SweptValues(absl::string_view text);

}  // namespace segue
