// Makes a clip's poster, for lists of clips, and its seek bar's thumbnails.
#pragma once

#include <string>

#include "absl/status/status.h"
#include "tools/packager/ffmpeg.h"
#include "tools/packager/package.h"
#include "tools/packager/probe.h"
#include "tools/packager/transcode_plan.h"

namespace segue::packager {

// Adds both to a package whose video is written, in one run of FFmpeg.
//
// The poster is a JPEG of at most 640 x 640: a keyframe, or the input's cover
// art if there is no video. It stays empty if neither decodes. If the
// thumbnails cannot be made, the package gets a notice instead.
absl::Status AddPictures(const InputFile& input, const TranscodePlan& plan,
                         const std::string& scratch_dir,
                         const TimeCallback& progress, Package& package);

}  // namespace segue::packager
