#include "tools/packager/ffmpeg.h"

#include <algorithm>
#include <csignal>
#include <initializer_list>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/strip.h"
#include "tools/packager/heap.h"
#include "tools/system/subprocess.h"

namespace segue::packager {
namespace {

bool ContainsAny(absl::string_view line,
                 std::initializer_list<absl::string_view> phrases) {
  return std::any_of(phrases.begin(), phrases.end(), [&](auto phrase) {
    return absl::StrContains(line, phrase);
  });
}

// "[mov @ 0x55d0] [error] moov atom not found" gives "moov atom not found".
std::string ErrorText(absl::string_view line) {
  for (const absl::string_view level : {"[error] ", "[fatal] "}) {
    const size_t at = line.find(level);
    if (at == absl::string_view::npos) continue;
    absl::string_view text = line.substr(at + level.size(), 200);
    absl::ConsumePrefix(&text, ": ");
    return std::string(absl::StripAsciiWhitespace(text));
  }
  return {};
}

void ReadLogLine(absl::string_view line, FfmpegResult& result) {
  result.input_ends_early |= ContainsAny(
      line, {"partial file", "File ended prematurely", "moov atom not found"});
  result.input_lacks_times |=
      ContainsAny(line, {"Timestamps are unset", "pts has no value"});
  result.input_has_late_track |=
      ContainsAny(line, {"New video stream", "New audio stream"});
  result.input_has_several_edits |= ContainsAny(line, {"multiple edit list"});
  result.duration_is_estimate |= ContainsAny(line, {"Estimating duration"});
  if (result.first_error.empty()) result.first_error = ErrorText(line);
  if (result.first_video_error.empty() &&
      ContainsAny(line, {"[h264 @", "[hevc @", "[vp9 @", "[av1 @",
                         "[libdav1d @", "[libaom-av1 @"})) {
    result.first_video_error = ErrorText(line);
  }
  // "Unsupported codec with id 0 for input stream 1"
  if (int stream = 0; ContainsAny(line, {"Unsupported codec with id"}) &&
                      absl::SimpleAtoi(line.substr(line.rfind(' ')), &stream)) {
    result.undecodable_streams.insert(stream);
  }
}

absl::StatusOr<FfmpegResult> Run(const Arguments& argv,
                                 const std::string& input,
                                 bool reports_progress,
                                 const TimeCallback& progress) {
  FfmpegResult result;
  bool disk_full = false;
  absl::Duration done;
  ProcessOptions options;
  options.keep_going = [&] { return progress(done); };
  if (reports_progress) {
    options.on_output_line = [&](absl::string_view line) {
      int64_t us = 0;
      if (absl::ConsumePrefix(&line, "out_time_us=") &&
          absl::SimpleAtoi(line, &us)) {
        done = std::max(done, absl::Microseconds(us));
      }
    };
  }
  options.on_error_line = [&](absl::string_view logged) {
    const std::string line =
        absl::StrReplaceAll(logged, {{FileUrl(input), ""}});
    disk_full |= ContainsAny(line, {"No space left on device",
                                    "Disk quota exceeded", "File too large"});
    ReadLogLine(line, result);
  };

  // The tracks' sample lists grow with the file. Once freed, they would still
  // add to the child's memory, which is highest while it decodes.
  ReleaseFreeMemory();
  absl::StatusOr<ProcessResult> process = RunProcess(argv, options);
  if (absl::IsNotFound(process.status())) {
    return absl::FailedPreconditionError(
        absl::StrCat(argv[0],
                     " is not on the PATH; install FFmpeg with `sudo "
                     "apt install ffmpeg`"));
  }
  if (!process.ok()) return process.status();
  if (disk_full || process->exit_code == 128 + SIGXFSZ)
    return ScratchDiskFullError();
  result.succeeded = process->exit_code == 0;
  result.output = std::move(process->output);
  if (!result.succeeded && result.first_error.empty()) {
    result.first_error =
        absl::StrCat(argv[0], " ended with status ", process->exit_code);
  }
  return result;
}

Arguments InputArguments(const std::string& input) {
  // A recording that starts between keyframes shows its format only at the
  // next.
  return {"-analyzeduration",
          "30M",
          "-probesize",
          "20M",
          "-loglevel",
          "level+warning",
          "-protocol_whitelist",
          "file",
          "-i",
          FileUrl(input)};
}

}  // namespace

std::string FileUrl(const std::string& path) { return "file:" + path; }

absl::StatusOr<FfmpegResult> RunFfprobe(const Arguments& options,
                                        const std::string& input,
                                        const TimeCallback& progress) {
  Arguments argv = {"ffprobe"};
  Append(argv, options);
  Append(argv, InputArguments(input));
  return Run(argv, input, false, progress);
}

absl::StatusOr<FfmpegResult> RunFfmpeg(const Arguments& input_options,
                                       const std::string& input,
                                       const Arguments& outputs,
                                       const TimeCallback& progress) {
  Arguments argv = {"ffmpeg", "-nostdin", "-y", "-progress", "pipe:1"};
  Append(argv, input_options);
  Append(argv, InputArguments(input));
  Append(argv, outputs);
  return Run(argv, input, true, progress);
}

absl::Status ScratchDiskFullError() {
  return absl::ResourceExhaustedError(
      "the scratch disk is full; free some space, or set TMPDIR to a folder "
      "with room for the clip");
}

void Append(Arguments& arguments, const Arguments& more) {
  arguments.insert(arguments.end(), more.begin(), more.end());
}

}  // namespace segue::packager
