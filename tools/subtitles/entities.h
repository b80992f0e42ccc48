// Decodes the character references of HTML, which subtitle files borrow.
#pragma once

#include <optional>
#include <string>

#include "absl/strings/string_view.h"

namespace segue::subtitles {

// Takes "&amp;", "&eacute;", "&#233;" or "&#xE9;" from the front of `text`, and
// returns it in UTF-8. Leaves `text` alone if it begins with anything else.
std::optional<std::string> ConsumeEntity(absl::string_view& text);

}  // namespace segue::subtitles
