// A clip as the cluster would store it, without a cluster.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/cord.h"
#include "common/model/clip_index.h"
#include "tools/packager/packager.h"

namespace segue {

// PackageFile(), in a scratch folder that lasts until the test ends.
absl::StatusOr<Package> TryPackage(const std::string& path,
                                   const PackageOptions& options = {});

struct PackagedClip {
  // Stops the test program if the file is refused.
  static PackagedClip From(const std::string& path,
                           const PackageOptions& options = {});

  absl::Cord Fragment(int fragment) const;
  // Returns the fragment's bytes up to the end of its keyframe.
  absl::Cord Keyframe(int fragment) const;

  Package package;
  ClipIndex index;
  std::string video;
};

}  // namespace segue
