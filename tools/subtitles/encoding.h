// Decodes subtitles, and says so when their encoding had to be guessed.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "common/runtime/text_file.h"

namespace segue::subtitles {

// `encoding` is for text that is not Unicode. If it is empty, such text is
// taken for Windows-1252, and the caller should pass GuessNotice() on.
absl::StatusOr<LegacyText> Decode(absl::string_view bytes,
                                  const std::string& encoding);

// `what` is not UTF-8: "line 7".
std::string GuessNotice(absl::string_view what);

}  // namespace segue::subtitles
