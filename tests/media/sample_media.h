// Makes small media files with FFmpeg, and says what FFmpeg sees in a file.
#pragma once

#include <string>
#include <vector>

#include "absl/strings/string_view.h"

namespace segue {

// A new path ending in `name`, in a folder that is removed when the test ends.
std::string SamplePath(absl::string_view name);

// Writes `name` with `ffmpeg ARGUMENTS PATH` and returns its path. The
// arguments are split at spaces. Stops the test program if FFmpeg fails.
std::string MakeMedia(absl::string_view name, absl::string_view arguments);

// H.264 with B-frames, and AAC. No two frames are alike, within a clip or
// between clips of different `look`.
struct SampleClip {
  double seconds = 4;
  int look = 0;
  std::string size = "160x90";
  std::string frame_rate = "25";
  int frames_per_keyframe = 25;
  // 0 for no sound track. The sound is a short beep at each whole second.
  int sample_rate = 48000;
  // More output options, which override the above: "-c:v libx265".
  std::string options;
};

// The extension of `name` picks the container.
std::string MakeClip(absl::string_view name, const SampleClip& clip = {});

struct DecodedVideo {
  // An MD5 of each frame at its own size, and when it is shown, in seconds.
  std::vector<std::string> hashes;
  std::vector<double> times;
  // FFmpeg's warnings and errors, but for its remark on a second `moov`.
  std::string complaints;
};

// `input` is a path or URL, and `input_options` come before it: "-ss 2".
DecodedVideo DecodeVideo(const std::string& input,
                         absl::string_view input_options = "");

// When each beep starts, in seconds on the same timeline as the frames.
std::vector<double> BeepTimes(const std::string& input);

// What `ffprobe -show_entries ENTRIES` prints, joined by commas:
// "stream=codec_name" gives "h264,aac".
std::string ProbeMedia(const std::string& input, absl::string_view entries);

std::string ReadMedia(const std::string& path);
// Returns the new file's path.
std::string WriteMedia(absl::string_view name, absl::string_view bytes);

}  // namespace segue
