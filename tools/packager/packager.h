// Turns a user's media file into the tracks and pictures that are stored.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "tools/packager/package.h"
#include "tools/subtitles/sidecar.h"

namespace segue {

struct PackageOptions {
  // The default sound track, counted from 1. If unset, it is the first that
  // FFmpeg can decode and that is not empty.
  std::optional<int> audio_track;
  // Leaves out every other sound track.
  bool only_audio_track = false;
  // Converts to the one encoding that all such clips share, for players that
  // cannot change encoding in mid-stream.
  bool common_encoding = false;
  // Keeps the playable part of a truncated file, which is otherwise refused.
  bool salvage = false;
  // Subtitles to store besides those inside the file, already loaded.
  std::vector<segue::subtitles::Sidecar> subtitles;
  // The encoding of subtitles inside the file that are not Unicode, or empty.
  std::string subtitle_encoding;
  // Called often with the share done, 0 to 1. Returning false cancels.
  std::function<bool(double)> progress;
};

// Runs FFmpeg, and writes only inside `scratch_dir`. Memory does not grow with
// the file's size beyond its index. A track that changes format, or that fails
// a sample of decodes, is converted; if that fails too, the file is refused.
absl::StatusOr<Package> PackageFile(const std::string& path,
                                    const std::string& scratch_dir,
                                    const PackageOptions& options);

}  // namespace segue
