// The arguments that give subtitle files to `put` and `subtitles`.
#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "tools/subtitles/sidecar.h"

namespace segue {

// Reads the files that values such as de=talk.srt name, and prints their
// notices to standard error. `encoding` is --subtitle-encoding, or empty.
absl::StatusOr<std::vector<subtitles::Sidecar>> ReadSubtitleFlags(
    const std::vector<std::string>& values, const std::string& encoding,
    const std::string& video_path);

}  // namespace segue
