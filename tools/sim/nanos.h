// Virtual time. The simulator counts in plain integers, which its inner loop
// compares and adds several times faster than absl::Time.
#pragma once

#include <cstdint>
#include <limits>

namespace segue {

using Nanos = int64_t;
inline constexpr Nanos kNever = std::numeric_limits<Nanos>::max();

}  // namespace segue
