#include "tests/media/sample_media.h"

#include <atomic>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <sstream>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "absl/time/clock.h"
#include "common/runtime/status.h"
#include "tools/system/scratch_dir.h"
#include "tools/system/subprocess.h"

namespace segue {
namespace {

// Runs the words of `before`, then `path` as one word, then those of `after`.
ProcessResult Run(absl::string_view before, const std::string& path,
                  absl::string_view after = "") {
  std::vector<std::string> argv =
      absl::StrSplit(before, ' ', absl::SkipEmpty());
  argv.push_back(path);
  for (absl::string_view word : absl::StrSplit(after, ' ', absl::SkipEmpty())) {
    argv.emplace_back(word);
  }
  const absl::Time deadline = absl::Now() + absl::Minutes(2);
  absl::StatusOr<ProcessResult> result =
      RunProcess(argv, {.keep_going = [&] { return absl::Now() < deadline; }});
  if (result.ok()) return *std::move(result);
  return {.exit_code = 1, .errors = result.status().ToString()};
}

std::vector<std::string> Lines(const std::string& text) {
  return absl::StrSplit(text, '\n', absl::SkipEmpty());
}

}  // namespace

std::string SamplePath(absl::string_view name) {
  static const absl::StatusOr<ScratchDir> scratch = [] {
    const char* parent = std::getenv("TEST_TMPDIR");
    return parent == nullptr ? ScratchDir::Create()
                             : ScratchDir::Create(parent);
  }();
  static std::atomic<int> count = 0;
  SEGUE_CHECK(scratch.ok());
  const std::string folder = absl::StrCat(scratch->path(), "/", ++count);
  std::filesystem::create_directory(folder);
  return absl::StrCat(folder, "/", name);
}

std::string MakeMedia(absl::string_view name, absl::string_view arguments) {
  std::string path = SamplePath(name);
  const ProcessResult result =
      Run(absl::StrCat("ffmpeg -nostdin -v error ", arguments), "file:" + path);
  if (result.exit_code != 0) std::cerr << arguments << "\n" << result.errors;
  SEGUE_CHECK(result.exit_code == 0);
  return path;
}

std::string MakeClip(absl::string_view name, const SampleClip& clip) {
  std::string inputs =
      absl::StrCat("-f lavfi -i testsrc2=s=", clip.size, ":r=", clip.frame_rate,
                   ":d=", clip.seconds, ",hue=h=", 47 * clip.look);
  if (clip.sample_rate > 0) {
    absl::StrAppend(&inputs,
                    " -f lavfi -i aevalsrc=sin(5000*t)/2*lt(t-floor(t)",
                    "\\,0.1):s=", clip.sample_rate, ":d=", clip.seconds);
  }
  return MakeMedia(name,
                   absl::StrCat(inputs,
                                " -c:v libx264 -preset veryfast "
                                "-sc_threshold 0 -c:a aac -g ",
                                clip.frames_per_keyframe, " ", clip.options));
}

DecodedVideo DecodeVideo(const std::string& input,
                         absl::string_view input_options) {
  const ProcessResult result = Run(
      absl::StrCat("ffmpeg -nostdin -v warning ", input_options, " -i"), input,
      "-map 0:V:0 -map 0:a:0? -fps_mode passthrough -noautoscale "
      "-enc_time_base:v 1/1000000 -f framemd5 -");
  DecodedVideo video;
  for (const std::string& line : Lines(result.output)) {
    // "0, dts, pts, duration, size, hash"
    const std::vector<std::string> fields = absl::StrSplit(line, ',');
    if (fields.size() < 6 || fields[0] != "0") continue;
    video.times.push_back(std::stod(fields[2]) / 1e6);
    video.hashes.emplace_back(absl::StripAsciiWhitespace(fields[5]));
  }
  for (const std::string& line : Lines(result.errors)) {
    if (!absl::StrContains(line, "duplicated MOOV") &&
        !absl::StrContains(line, "Last message repeated")) {
      absl::StrAppend(&video.complaints, line, "\n");
    }
  }
  return video;
}

std::vector<double> BeepTimes(const std::string& input) {
  // Slices of 4 ms, each with its own time and whether either side is loud.
  // The filter aeval crashes FFmpeg 7.1 if its channels differ from the
  // output's.
  const std::string slices =
      Run("ffmpeg -nostdin -v error -i", input,
          "-map 0:a:0 -af aresample=4000,aformat=channel_layouts=stereo,"
          "asetnsamples=16,aeval=gt(abs(val(ch))\\,0.1):c=same "
          "-ar 4000 -ac 2 -f framecrc -")
          .output;
  std::vector<double> times;
  double last_loud = -1;
  for (const std::string& line : Lines(slices)) {
    const std::vector<std::string> fields = absl::StrSplit(line, ',');
    if (fields.size() < 6 || fields[5] == " 0x00000000") continue;
    const double time = std::stod(fields[2]) / 4000;
    if (time - last_loud > 0.05) times.push_back(time);
    last_loud = time;
  }
  return times;
}

std::string ProbeMedia(const std::string& input, absl::string_view entries) {
  const ProcessResult result =
      Run(absl::StrCat("ffprobe -v error -of default=nw=1:nk=1 -show_entries ",
                       entries),
          input);
  return absl::StrJoin(Lines(result.output), ",");
}

std::string ReadMedia(const std::string& path) {
  std::ostringstream bytes;
  bytes << std::ifstream(path, std::ios::binary).rdbuf();
  return bytes.str();
}

std::string WriteMedia(absl::string_view name, absl::string_view bytes) {
  std::string path = SamplePath(name);
  SEGUE_CHECK(std::ofstream(path, std::ios::binary) << bytes);
  return path;
}

}  // namespace segue
