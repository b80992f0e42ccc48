// Turns a user's media file into the tracks and pictures that are stored.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "segue/v1/clip.pb.h"
#include "segue/v1/media.pb.h"

namespace segue {

struct PackageOptions {
  // The default sound track, counted from 1. If unset, it is the first that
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

struct Subtitles {
  // The uploader fills in where the text is stored.
  v1::SubtitleTrack track;
  // WebVTT on the clip's timeline, of at most kMaxAttachmentBytes.
  std::string text;
};

struct Package {
  // The fragmented MP4, inside the scratch folder.
  std::string video_path;
  // Complete but for `block_crc32c`, which depends on the cluster's block size.
  v1::ClipIndex index;
  // A JPEG, or empty.
  std::string poster;
  // The type, picture size, sound tracks, chapters and the thumbnails' grid.
  // The uploader adds the subtitles, and all sizes, rates and places.
  v1::ClipSummary summary;
  // A sound-only MP4 for each of the summary's sound tracks after the first.
  std::vector<Package> alternates;
  std::vector<Subtitles> subtitles;
  // JPEGs.
  std::vector<std::string> thumbnail_sheets;
  // The time in the input, as FFmpeg counts it from the file's start, that
  // became the clip's time 0.
  absl::Duration input_start;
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
