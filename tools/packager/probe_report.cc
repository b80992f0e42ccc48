#include "tools/packager/probe_report.h"

#include <algorithm>
#include <cmath>
#include <initializer_list>
#include <limits>
#include <map>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "common/runtime/status.h"

namespace segue::packager {
namespace {

// ffprobe's flat output: lines of `streams.stream.0.codec_name="h264"`.
class FlatReport {
 public:
  explicit FlatReport(absl::string_view text) {
    for (const absl::string_view line : absl::StrSplit(text, '\n')) {
      const std::pair<absl::string_view, absl::string_view> field =
          absl::StrSplit(line, absl::MaxSplits('=', 1));
      const absl::string_view value =
          absl::StripSuffix(absl::StripPrefix(field.second, "\""), "\"");
      if (absl::EndsWith(field.first, ".title") ||
          (value != "unknown" && value != "N/A" && value != "und" &&
           value != "reserved")) {
        values_.emplace(field.first, value);
      }
    }
  }

  std::string Text(const std::string& key) const {
    const auto found = values_.find(key);
    return found == values_.end() ? "" : found->second;
  }

  // Text() for what a person wrote, with ffprobe's escapes undone.
  std::string Words(const std::string& key) const {
    return absl::StrReplaceAll(Text(key), {{R"(\\)", "\\"},
                                           {R"(\")", "\""},
                                           {R"(\`)", "`"},
                                           {R"(\$)", "$"},
                                           {R"(\n)", "\n"},
                                           {R"(\r)", "\r"}});
  }

  // Reads seconds of either sign. Returns 0 if they are absent or absurd.
  absl::Duration Time(const std::string& key) const {
    constexpr double kMaxSeconds = 1e12;
    double seconds = 0;
    return absl::SimpleAtod(Text(key), &seconds) &&
                   std::abs(seconds) < kMaxSeconds
               ? absl::Seconds(seconds)
               : absl::ZeroDuration();
  }

  // Also reads "30000/1001" and "4:3". Returns 0 if the value is absent,
  // negative or too large for an int.
  double Number(const std::string& key) const {
    const std::pair<std::string, std::string> parts =
        absl::StrSplit(Text(key), absl::ByAnyChar("/:"));
    double top = 0;
    double bottom = 0;
    if (!absl::SimpleAtod(parts.first, &top)) return 0;
    if (!absl::SimpleAtod(parts.second, &bottom)) bottom = 1;
    const double value = bottom == 0 ? 0 : top / bottom;
    return value >= 0 && value <= std::numeric_limits<int>::max() ? value : 0;
  }

 private:
  std::map<std::string, std::string> values_;
};

bool IsOneOf(absl::string_view name,
             std::initializer_list<absl::string_view> names) {
  return std::find(names.begin(), names.end(), name) != names.end();
}

bool IsRotated(const FlatReport& report, const std::string& prefix) {
  constexpr int kMaxSideData = 16;
  for (int i = 0; i < kMaxSideData; ++i) {
    const std::string degrees = report.Text(
        absl::StrCat(prefix, "side_data_list.side_data.", i, ".rotation"));
    if (IsOneOf(degrees, {"90", "-90", "270", "-270"})) return true;
  }
  return false;
}

InputStream ReadStream(const FlatReport& report, const std::string& prefix) {
  const auto text = [&](const char* key) { return report.Text(prefix + key); };
  const auto whole = [&](const char* key) {
    return static_cast<int>(report.Number(prefix + key));
  };
  // Newer releases of FFmpeg report the title of an MP4's track as its name.
  const char* title = text("tags.title").empty() ? "tags.name" : "tags.title";
  return {.index = whole("index"),
          .type = text("codec_type"),
          .codec = text("codec_name"),
          .profile = text("profile"),
          .language = text("tags.language"),
          .title = report.Words(prefix + title),
          .cover_art = whole("disposition.attached_pic") != 0,
          .forced = whole("disposition.forced") != 0,
          .pixel_format = text("pix_fmt"),
          .color_primaries = text("color_primaries"),
          .color_transfer = text("color_transfer"),
          .color_space = text("color_space"),
          .width = whole("width"),
          .height = whole("height"),
          .pixel_aspect = report.Number(prefix + "sample_aspect_ratio"),
          .rotated = IsRotated(report, prefix),
          .interlaced = IsOneOf(text("field_order"), {"tt", "bb", "tb", "bt"}),
          .reorders_frames = whole("has_b_frames") > 0,
          .frames_per_second = report.Number(prefix + "avg_frame_rate"),
          .channels = whole("channels"),
          .channel_layout = text("channel_layout"),
          .sample_rate = whole("sample_rate")};
}

std::vector<InputChapter> ReadChapters(const FlatReport& report) {
  std::vector<InputChapter> chapters;
  for (;;) {
    const std::string prefix =
        absl::StrCat("chapters.chapter.", chapters.size(), ".");
    if (report.Text(prefix + "start_time").empty()) return chapters;
    chapters.push_back(
        {report.Time(prefix + "start_time") - report.Time("format.start_time"),
         report.Words(prefix + "tags.title")});
  }
}

// Maps the index of each stream that is in a programme to its first programme.
std::map<int, int> ReadPrograms(const FlatReport& report) {
  std::map<int, int> programs;
  for (int program = 0;; ++program) {
    const std::string prefix = absl::StrCat("programs.program.", program, ".");
    if (report.Text(prefix + "program_num").empty()) return programs;
    for (int i = 0;; ++i) {
      const std::string key =
          absl::StrCat(prefix, "streams.stream.", i, ".index");
      if (report.Text(key).empty()) break;
      programs.emplace(static_cast<int>(report.Number(key)), program);
    }
  }
}

absl::Status CheckFormat(const std::string& format, double score) {
  if (IsOneOf(format, {"hls", "dash", "concat", "imf", "sdp"})) {
    return absl::InvalidArgumentError(
        "not a video or audio file, but a playlist; put the files that it "
        "lists");
  }
  if (format == "image2" || absl::EndsWith(format, "_pipe")) {
    return absl::InvalidArgumentError(
        "not a video or audio file, but a still picture");
  }
  // FFmpeg can draw text files as video, and gives a score of 1 to a guess
  // from the file's name.
  if (score <= 1 || IsOneOf(format, {"tty", "bin", "xbin", "adf", "idf"})) {
    return absl::InvalidArgumentError("not a video or audio file");
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<InputFile> ParseProbeReport(absl::string_view text) {
  const FlatReport report(text);
  const std::string names = report.Text("format.format_name");
  InputFile input{.format = names.substr(0, names.find(',')),
                  .start_time = report.Time("format.start_time"),
                  .duration = absl::Seconds(report.Number("format.duration"))};
  RETURN_IF_ERROR(
      CheckFormat(input.format, report.Number("format.probe_score")));
  input.chapters = ReadChapters(report);
  std::map<int, int> programs = ReadPrograms(report);
  for (;;) {
    const std::string prefix =
        absl::StrCat("streams.stream.", input.streams.size(), ".");
    if (report.Text(prefix + "index").empty()) return input;
    input.streams.push_back(ReadStream(report, prefix));
    input.streams.back().program = programs[input.streams.back().index];
  }
}

}  // namespace segue::packager
