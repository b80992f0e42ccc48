// Reads SRT and WebVTT, which differ so little that files mix the two.
#pragma once

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "tools/subtitles/cue_list.h"

namespace segue::subtitles {

// Takes decoded text. A cue runs from one line of times to the next, so numbers
// and blank lines may be missing. Errors begin with the line.
absl::StatusOr<Cues> ReadSrtOrWebVtt(absl::string_view text);

}  // namespace segue::subtitles
