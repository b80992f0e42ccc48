// Notices a file that was cut short, which FFmpeg would quietly read in part.
#pragma once

#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "tools/packager/media_file.h"

namespace segue::packager {

// Compares the file's length with what its container declares, for MP4,
// Matroska, AVI, WAV, ASF, MPEG-TS, MPEG-PS, FLV and Ogg. Anything else passes.
absl::Status CheckNotTruncated(const MediaFile& file);

bool StartsLikeMp4(const MediaFile& file);

// The refusals of a truncated file that --salvage can and cannot help with.
absl::Status TruncatedError(absl::string_view evidence);
absl::Status UnsalvageableError(absl::string_view evidence);

}  // namespace segue::packager
