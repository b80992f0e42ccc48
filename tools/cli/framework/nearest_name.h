// What a misspelt name was meant to be.
#pragma once

#include <string>
#include <vector>

namespace segue {

// Empty if none is close.
std::string NearestName(const std::string& typed,
                        const std::vector<std::string>& names);

}  // namespace segue
