// Reads the samples of a packaged clip back from its fragments.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "segue/v1/media.pb.h"
#include "tools/packager/timeline.h"

namespace segue::packager {

struct StoredTracks {
  Tracks tracks;
  // Without `longest_frame_ticks`.
  Timeline timeline;
};

// The inverse of WriteClip(), except that an open keyframe is marked as a plain
// one. The file is opened read-only, so WriteClip() leaves it whole.
absl::StatusOr<StoredTracks> ReadStoredTracks(const std::string& path,
                                              const v1::ClipIndex& index);

}  // namespace segue::packager
