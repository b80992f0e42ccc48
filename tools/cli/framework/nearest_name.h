// Suggests the name that a misspelt one was meant to be.
#pragma once

#include <string>
#include <vector>

namespace segue {

// Returns the closest of `names` by edit distance, or "" if none is close.
std::string NearestName(const std::string& typed,
                        const std::vector<std::string>& names);

}  // namespace segue
