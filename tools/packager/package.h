// What the packager makes of a file, and the uploader stores.
#pragma once

#include <string>
#include <vector>

#include "absl/time/time.h"
#include "segue/v1/clip.pb.h"
#include "segue/v1/media.pb.h"

namespace segue {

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

}  // namespace segue
