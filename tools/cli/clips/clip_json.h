// Describes clips for the output of `segue ls` and `segue put`.
#pragma once

#include <string>
#include <vector>

#include "segue/v1/clip.pb.h"

namespace segue {

// Returns {"clips": [...]}.
std::string ClipsAsJson(const std::vector<v1::Clip>& clips);

// Returns "stripe", "overlapping" or "one-disk".
std::string LayoutName(const v1::ClipLayout& layout);
// Returns the mean number of copies of each byte, including those from overlap.
double CopiesOf(const v1::ClipLayout& layout);

}  // namespace segue
