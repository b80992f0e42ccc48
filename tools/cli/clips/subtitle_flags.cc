#include "tools/cli/clips/subtitle_flags.h"

#include <iostream>
#include <utility>

#include "absl/strings/str_cat.h"
#include "common/model/clip_summary.h"
#include "common/runtime/status.h"
#include "common/runtime/text_file.h"
#include "tools/cli/framework/flag_values.h"

namespace segue {

absl::StatusOr<std::vector<subtitles::Sidecar>> ReadSubtitleFlags(
    const std::vector<std::string>& values, const std::string& encoding,
    const std::string& video_path) {
  if (!encoding.empty() && !IsEncodingName(encoding)) {
    return UsageError(absl::StrCat("--subtitle-encoding: '", encoding,
                                   "' is not among the names that `iconv "
                                   "--list` prints, such as Windows-1251"));
  }
  if (std::ssize(values) > kMaxSubtitleTracks) {
    return UsageError(absl::StrCat("a clip may have at most ",
                                   kMaxSubtitleTracks, " subtitle tracks"));
  }
  std::vector<subtitles::Sidecar> sidecars;
  for (const std::string& value : values) {
    ASSIGN_OR_RETURN(
        subtitles::Sidecar sidecar,
        ForFlag(value, subtitles::ParseSidecarArgument(value, video_path)));
    RETURN_IF_ERROR(subtitles::LoadSidecar(encoding, sidecar));
    for (const std::string& notice : sidecar.cues.notices) {
      std::cerr << sidecar.path << ": " << notice << "\n";
    }
    sidecars.push_back(std::move(sidecar));
  }
  return sidecars;
}

}  // namespace segue
