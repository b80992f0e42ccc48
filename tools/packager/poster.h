// The picture that stands for a clip in the library.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "common/model/clip_index.h"
#include "tools/packager/ffmpeg.h"
#include "tools/packager/probe.h"
#include "tools/packager/transcode_plan.h"

namespace segue::packager {

// A JPEG of at most 640 x 640, from a keyframe a little way into the clip at
// `video_path` or, for sound alone, from the source's cover art. Empty if there
// is neither or FFmpeg cannot decode it.
absl::StatusOr<std::string> MakePoster(const Source& source,
                                       const Recipe& recipe,
                                       const ClipIndex& index,
                                       const std::string& video_path,
                                       const std::string& scratch_dir,
                                       const TimeCallback& progress);

}  // namespace segue::packager
