// The `sidx` box, which lets a plain player seek without reading every
// fragment.
#pragma once

#include <string>

#include "segue/v1/media.pb.h"

namespace segue::packager {

// To go straight before the first fragment.
std::string SegmentIndex(const v1::ClipIndex& index);

}  // namespace segue::packager
