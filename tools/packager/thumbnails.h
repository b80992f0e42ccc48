// Chooses the pictures for a clip's seek bar, and their layout in sheets.
#pragma once

#include <string>
#include <vector>

#include "absl/strings/string_view.h"
#include "common/model/clip_index.h"
#include "segue/v1/clip.pb.h"

namespace segue::packager {

struct ThumbnailPlan {
  int sheet_count() const;

  // Without the sheets.
  v1::Thumbnails grid;
  // For each picture, the fragment whose keyframe it shows.
  std::vector<int> fragments;
};

// The clip must have video. Only keyframes are used, so the interval is no
// shorter than the longest time between two. Every picture then lies within its
// interval, except that a short last interval may repeat the last keyframe.
ThumbnailPlan PlanThumbnails(const ClipIndex& index);

// Splits the output of FFmpeg's "mjpeg" muxer into its JPEGs.
std::vector<std::string> SplitJpegs(absl::string_view bytes);

}  // namespace segue::packager
