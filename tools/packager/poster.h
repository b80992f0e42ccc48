// Makes a clip's poster, the thumbnail shown in lists of clips.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "common/model/clip_index.h"
#include "tools/packager/ffmpeg.h"
#include "tools/packager/probe.h"
#include "tools/packager/transcode_plan.h"

namespace segue::packager {

// Returns a JPEG of at most 640 x 640: a keyframe of the clip at `video_path`,
// or the input's cover art if there is no video. Empty if neither decodes.
absl::StatusOr<std::string> MakePoster(const InputFile& input,
                                       const TranscodePlan& plan,
                                       const ClipIndex& index,
                                       const std::string& video_path,
                                       const std::string& scratch_dir,
                                       const TimeCallback& progress);

}  // namespace segue::packager
