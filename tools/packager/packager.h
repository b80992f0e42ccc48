// Turns a user's media file into the MP4, index and poster that are stored.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "segue/v1/clip.pb.h"
#include "segue/v1/media.pb.h"

namespace segue {

struct PackageOptions {
  // Which audio track to keep, counted from 1. By default it is the first that
  // FFmpeg can decode and that is not empty.
  std::optional<int> audio_track;
  // Converts to the one encoding that all such clips share, for players that
  // cannot change encoding in mid-stream.
  bool common_encoding = false;
  // Keeps the playable part of a truncated file, which is otherwise refused.
  bool salvage = false;
  // Called often with the share done, 0 to 1. Returning false cancels.
  std::function<bool(double)> progress;
};

struct Package {
  // The fragmented MP4, inside the scratch folder.
  std::string video_path;
  // Complete but for `block_crc32c`, which depends on the cluster's block size.
  v1::ClipIndex index;
  // A JPEG, or empty.
  std::string poster;
  // Only `mime_type`, `width` and `height`; the uploader derives the rest.
  v1::ClipSummary summary;
  // What was converted or left out, one line each.
  std::vector<std::string> notices;
};

// Runs FFmpeg, and writes only inside `scratch_dir`. Memory does not grow with
// the file's size beyond its index. A track that changes format, or that fails
// a sample of decodes, is converted; if that fails too, the file is refused.
absl::StatusOr<Package> PackageFile(const std::string& path,
                                    const std::string& scratch_dir,
                                    const PackageOptions& options);

}  // namespace segue
