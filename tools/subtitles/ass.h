// Reads Advanced SubStation Alpha (ASS), and SSA, its earlier form.
#pragma once

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "tools/subtitles/cue_list.h"

namespace segue::subtitles {

// Whether a sign of ASS comes before any of SRT or WebVTT.
bool LooksLikeAss(absl::string_view text);

// Takes decoded text, and keeps the Dialogue lines. Errors begin with the line.
absl::StatusOr<Cues> ReadAss(absl::string_view text);

}  // namespace segue::subtitles
