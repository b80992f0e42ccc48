#include "tests/media/packaged_clip.h"

#include <filesystem>
#include <iostream>

#include "common/runtime/status.h"
#include "tests/media/sample_media.h"

namespace segue {

absl::StatusOr<Package> TryPackage(const std::string& path,
                                   const PackageOptions& options) {
  const std::string scratch_dir = SamplePath("scratch");
  std::filesystem::create_directory(scratch_dir);
  return PackageFile(path, scratch_dir, options);
}

PackagedClip PackagedClip::From(const std::string& path,
                                const PackageOptions& options) {
  const absl::StatusOr<Package> package = TryPackage(path, options);
  if (!package.ok()) std::cerr << path << ": " << package.status() << "\n";
  SEGUE_CHECK(package.ok());
  return {.package = *package,
          .index = ClipIndex::FromProto(package->index).value(),
          .video = ReadMedia(package->video_path)};
}

absl::Cord PackagedClip::Fragment(int fragment) const {
  return absl::Cord(
      video.substr(index.Offset(fragment), index.At(fragment).bytes));
}

absl::Cord PackagedClip::Keyframe(int fragment) const {
  return Fragment(fragment).Subcord(0, index.At(fragment).keyframe_bytes);
}

}  // namespace segue
