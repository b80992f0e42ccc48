// Runs ffmpeg or ffprobe on one local file, and parses its log.
#pragma once

#include <functional>
#include <set>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/time/time.h"

namespace segue::packager {

using Arguments = std::vector<std::string>;

// Receives the media time processed so far. Returning false cancels.
using TimeCallback = std::function<bool(absl::Duration)>;

struct FfmpegResult {
  bool succeeded = false;
  // What ffprobe printed.
  std::string output;
  // The first error logged, without FFmpeg's prefixes. FFmpeg carries on after
  // many, so there can be one even on success.
  std::string first_error;
  // The same, of those that a decoder of the stored video codecs logged.
  std::string first_video_error;
  // The indices of the streams for which ffprobe has no decoder.
  std::set<int> undecodable_streams;
  // Whether a track began too far into the file for the probe to list it.
  bool input_has_late_track = false;
  // Reported only for an MP4 that is read with `-advanced_editlist 0`.
  bool input_has_several_edits = false;
  bool input_ends_early = false;
  bool input_lacks_times = false;
  bool duration_is_estimate = false;
};

// Returns `path` as a file: URL, so that FFmpeg cannot take the name for an
// option or for another protocol.
std::string FileUrl(const std::string& path);

// These fail if FFmpeg is missing, the disk is full or the run is cancelled.
// Any other failure is in the result.
absl::StatusOr<FfmpegResult> RunFfprobe(const Arguments& options,
                                        const std::string& input,
                                        const TimeCallback& progress);
absl::StatusOr<FfmpegResult> RunFfmpeg(const Arguments& input_options,
                                       const std::string& input,
                                       const Arguments& outputs,
                                       const TimeCallback& progress);

absl::Status ScratchDiskFullError();

void Append(Arguments& arguments, const Arguments& more);

}  // namespace segue::packager
