// Makes the lower renditions of a packaged clip.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "tools/packager/ladder.h"
#include "tools/packager/packager.h"

namespace segue {

struct Renditions {
  // By falling size. They have no posters and no notices.
  std::vector<Package> lower;
  // What was left out or converted, one line each.
  std::vector<std::string> notices;
};

// Each rendition has the top one's frame times, fragments, keyframes and
// reorder delay, so a player can change between them at any keyframe. Needs
// only the video and index of `top`, and leaves them as they are. Writes only
// inside `scratch_dir`. `progress` takes the share done, and cancels by
// returning false.
absl::StatusOr<Renditions> MakeRenditions(
    const Package& top, const packager::LadderRequest& request,
    const std::string& scratch_dir,
    const std::function<bool(double)>& progress);

}  // namespace segue
