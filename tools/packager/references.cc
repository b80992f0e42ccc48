#include "tools/packager/references.h"

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "tools/packager/ffmpeg.h"
#include "tools/system/subprocess.h"

namespace segue::packager {
namespace {

// An MP4 can name other files too, but FFmpeg follows those only if asked to.
constexpr const char* kReferringFormats[] = {
    "avisynth", "concat", "dash", "hls", "imf",         "lavfi", "mlv",
    "rtp",      "rtsp",   "sap",  "sdp", "vapoursynth", "vobsub"};

}  // namespace

absl::Status CheckSelfContained(const std::string& path) {
  // With no format allowed, ffprobe names the file's format and stops.
  const absl::StatusOr<ProcessResult> probed =
      RunProcess({"ffprobe", "-loglevel", "error", "-format_whitelist", "none",
                  "-protocol_whitelist", "file", "-i", FileUrl(path)});
  if (absl::IsNotFound(probed.status())) return absl::OkStatus();
  if (!probed.ok()) return probed.status();
  for (const char* format : kReferringFormats) {
    if (absl::StrContains(probed->errors, absl::StrCat("[", format, " @"))) {
      return absl::InvalidArgumentError(absl::StrCat(
          "not a video or audio file, but one that refers to others (", format,
          "); send the video itself"));
    }
  }
  return absl::OkStatus();
}

}  // namespace segue::packager
