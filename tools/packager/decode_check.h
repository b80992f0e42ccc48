// Decodes a bounded sample of a packaged clip, as a viewer would receive it.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "common/model/clip_index.h"
#include "tools/packager/ffmpeg.h"

namespace segue::packager {

struct DecodeReport {
  bool fails() const { return !video_error.empty() || audio_fails; }

  // Why the pictures do not decode, or empty if they do.
  std::string video_error;
  bool audio_fails = false;
  bool interlaced = false;
};

// Jumps to keyframes from the clip's last to its first, and decodes one
// fragment at each. The number of jumps is bounded, and falls as the picture
// grows, so the cost does not depend on the clip's length.
absl::StatusOr<DecodeReport> DecodeAfterJumps(const ClipIndex& index,
                                              const std::string& video_path,
                                              const std::string& scratch_dir,
                                              const TimeCallback& progress);

// Decodes from the last keyframe to the clip's end. With `only_if_cheap`, it
// reports no fault, and decodes nothing, if that is more work than the jumps.
absl::StatusOr<DecodeReport> DecodeEnding(const ClipIndex& index,
                                          const std::string& video_path,
                                          const std::string& scratch_dir,
                                          bool only_if_cheap,
                                          const TimeCallback& progress);

}  // namespace segue::packager
