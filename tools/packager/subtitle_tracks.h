// Gathers a clip's subtitles, from inside its file and from beside it.
#pragma once

#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/time/time.h"
#include "tools/packager/ffmpeg.h"
#include "tools/packager/package.h"
#include "tools/packager/probe_report.h"
#include "tools/subtitles/sidecar.h"

namespace segue::packager {

// Adds a track for each sidecar to those that the package has. `start` is the
// time in the sidecars that is the clip's time 0. Gives notices as below.
void AddSidecars(const std::vector<subtitles::Sidecar>& sidecars,
                 absl::Duration start, absl::Duration duration,
                 Package& package);

// Fills in `package.subtitles`, for a clip of this `duration` that begins at
// `package.input_start`. The sidecars come first, and so get the
// plain ids. One pass over the input reads all its tracks. A track that cannot
// be kept gives a notice, not a failure.
absl::Status AddSubtitles(const InputFile& input,
                          const std::vector<subtitles::Sidecar>& sidecars,
                          const std::string& encoding, absl::Duration duration,
                          const std::string& scratch_dir,
                          const TimeCallback& progress, Package& package);

}  // namespace segue::packager
