// A clip, as `ls` and `put` report it.
#pragma once

#include <string>
#include <vector>

#include "segue/v1/clip.pb.h"

namespace segue {

// {"clips": [...]}
std::string ClipsAsJson(const std::vector<v1::Clip>& clips);

// "stripe", "overlapping" or "one-disk".
std::string LayoutName(const v1::ClipLayout& layout);
// Of each byte, counting those that overlap gives.
double CopiesOf(const v1::ClipLayout& layout);

}  // namespace segue
