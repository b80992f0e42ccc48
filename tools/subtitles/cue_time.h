// Reads the times in subtitle files.
#pragma once

#include <optional>

#include "absl/strings/string_view.h"
#include "absl/time/time.h"

namespace segue::subtitles {

// Takes a time such as "01:02:03,456", "2:03.5" or "-0:00:01" from the front of
// `text`, after any spaces, in whole milliseconds. A fraction is decimal, so
// ",5" is half a second. Leaves `text` alone if there is no time.
std::optional<absl::Duration> ConsumeTime(absl::string_view& text);

}  // namespace segue::subtitles
