// Refuses a file whose format makes FFmpeg open other files, such as a
// playlist, before FFmpeg has opened any of them.
#pragma once

#include <string>

#include "absl/status/status.h"

namespace segue::packager {

// For a file from someone who may not read this machine's files. Probe() also
// refuses playlists, but only after ffprobe has followed them. A file of no
// known format passes, and is left for Probe() to explain.
absl::Status CheckSelfContained(const std::string& path);

}  // namespace segue::packager
