// Has FFmpeg encode a packaged clip's pictures again, at several sizes at once.
#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/types/span.h"
#include "segue/v1/media.pb.h"
#include "tools/packager/ffmpeg.h"
#include "tools/packager/ladder.h"
#include "tools/packager/probe_report.h"

namespace segue::packager {

// Returns the path of a track file for each rung, of which the first must be
// the tallest. Each is H.264 without B-frames, with every frame of `input`, and
// with a keyframe where each of its keyframe fragments begins. The frames keep
// their coded orientation, and their times only roughly.
absl::StatusOr<std::vector<std::string>> EncodeRungs(
    const InputFile& input, const v1::ClipIndex& index,
    absl::Span<const Rung> rungs, const std::string& scratch_dir,
    const TimeCallback& progress);

// The VideoEncoding.geometry of a rung, which turns it as `top` is turned.
std::string RungGeometry(const v1::VideoEncoding& top, const Rung& rung);

}  // namespace segue::packager
