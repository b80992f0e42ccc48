// Packages the sound tracks other than the default, each as an MP4 of its own.
#pragma once

#include <string>

#include "absl/status/status.h"
#include "tools/packager/ffmpeg.h"
#include "tools/packager/package.h"
#include "tools/packager/timeline.h"
#include "tools/packager/transcode_plan.h"

namespace segue::packager {

// Lists the clip's sound tracks in the package's summary, and adds an MP4 for
// each of the plan's alternates, on `timeline`; see AlignAlternate().
//
// They share one pass over the input, and those that turn out to need
// converting share another. A track that is unusable only gets a notice.
absl::Status AddSoundTracks(const InputFile& input, const TranscodePlan& plan,
                            const Timeline& timeline,
                            const std::string& scratch_dir,
                            const TimeCallback& progress, Package& package);

}  // namespace segue::packager
