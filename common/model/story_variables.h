// What a story remembers of one viewer's choices.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <variant>

namespace segue {

// A whole number, true or false, or a short word.
using StoryValue = std::variant<int64_t, bool, std::string>;
using StoryVariables = std::map<std::string, StoryValue>;

inline constexpr int kMaxStoryVariables = 64;
// Numbers lie between this and its negative. A sum stops at either.
inline constexpr int64_t kMaxStoryNumber = 1'000'000'000;

}  // namespace segue
