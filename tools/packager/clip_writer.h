// Writes the MP4 that the cluster stores, and makes its index.
#pragma once

#include <functional>
#include <string>

#include "absl/status/statusor.h"
#include "segue/v1/media.pb.h"
#include "tools/packager/timeline.h"

namespace segue::packager {

// Frees the tracks' scratch files as it copies, so no sample is on disk twice.
// `progress` takes the share done, and cancels by returning false. For `like`,
// see Fragmenter.
absl::StatusOr<v1::ClipIndex> WriteClip(
    const Tracks& tracks, const Timeline& timeline, const std::string& path,
    const std::function<bool(double)>& progress,
    const v1::ClipIndex* like = nullptr);

}  // namespace segue::packager
