// Notices a file that was cut short, which FFmpeg would quietly read in part.
#pragma once

#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "tools/packager/media_file.h"

namespace segue::packager {

// Holds the file's length against what its container says, for MP4, Matroska,
// AVI, WAV, ASF, MPEG-TS, MPEG-PS, FLV and Ogg. Anything else passes.
absl::Status CheckContainerIsWhole(const MediaFile& file);

bool StartsLikeMp4(const MediaFile& file);

absl::Status Truncated(absl::string_view evidence);

}  // namespace segue::packager
