// Runs ffprobe to list the streams of a user's file.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "tools/packager/ffmpeg.h"
#include "tools/packager/probe_report.h"

namespace segue::packager {

// Refuses what is not a video or audio file, such as text, a still picture or a
// playlist of other files. Refuses a truncated file too, unless `salvage`.
absl::StatusOr<InputFile> Probe(const std::string& path, bool salvage,
                                const TimeCallback& progress);

}  // namespace segue::packager
