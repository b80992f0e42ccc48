// Reduces the styled text of a cue to what a viewer reads.
#pragma once

#include <string>

#include "absl/strings/string_view.h"

namespace segue::subtitles {

// For SRT and WebVTT. Drops the styling tags that those have, such as <i>,
// <v Name> and {\an8}, and decodes entities. Any other "<" or "{" is text.
std::string WithoutTags(absl::string_view text);

// For ASS and SSA. Drops override blocks and drawings, and decodes \N and \h.
std::string WithoutOverrides(absl::string_view text);

// Also strips no-break spaces.
absl::string_view Trim(absl::string_view text);

// Drops control characters and empty lines, and trims the other lines.
std::string TidyLines(absl::string_view text);

// The start of a line, in quotes, for an error message.
std::string Quoted(absl::string_view line);

}  // namespace segue::subtitles
