// Parses and formats the values, conditions and areas in a story file, as
// people type them. Errors name the cause, and have no line number.
#pragma once

#include <array>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "common/model/story_rules.h"

namespace segue {

// "3", "-1", "true", "Yes", "off" or "calm".
absl::StatusOr<v1::Story::Value> ParseStoryValue(absl::string_view text);

// "coins >= 3", "not has_key and mood = calm", "3 ≤ coins, !has_key".
absl::StatusOr<std::vector<v1::Story::Condition>> ParseConditions(
    absl::string_view text);
std::string FormatConditions(const StoryConditions& conditions);

// Takes x, y, width and height. They are percentages, with or without the sign,
// or else all shares from 0 to 1.
absl::StatusOr<v1::Story::Area> ParseArea(
    const std::array<std::string, 4>& sides);
// Formats one of an area's numbers, as in "12.5%".
std::string FormatAreaSide(uint32_t side);

}  // namespace segue
