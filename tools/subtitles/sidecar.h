// Reads the subtitle files that a user gives with a video.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "tools/subtitles/cue_list.h"

namespace segue::subtitles {

struct Sidecar {
  std::string path;
  // A result of LanguageTag().
  std::string language;
  bool forced = false;
  // Their times count from the start of the video's file.
  Cues cues;
};

// Tells SRT, WebVTT and ASS apart by their content, and fails if there is no
// cue. `encoding` is as for Decode().
absl::StatusOr<Cues> ReadSubtitles(absl::string_view bytes,
                                   const std::string& encoding = "");

// Parses "de=talk.srt", or a path such as "talk.de.forced.srt", without reading
// the file. Words that are part of the video's own name are not languages.
absl::StatusOr<Sidecar> ParseSidecarArgument(absl::string_view argument,
                                             const std::string& video_path);

// Fills in the cues, if they are few enough to store. Errors begin with the
// path.
absl::Status LoadSidecar(const std::string& encoding, Sidecar& sidecar);

}  // namespace segue::subtitles
