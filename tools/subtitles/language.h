// Turns the many spellings of a language into one BCP 47 tag, and names tracks.
#pragma once

#include <map>
#include <optional>
#include <string>

#include "absl/strings/string_view.h"

namespace segue {

inline constexpr char kUnknownLanguage[] = "und";

// "ger", "deu", "DE" and "German" give "de", "pt_br" gives "pt-BR", and an
// empty text gives "und". Any other three letters are taken for an ISO 639
// code. Returns nothing for a text that is not a language, such as "xx".
std::optional<std::string> LanguageTag(absl::string_view text);

// Whether the tag's language is a widely used one. Nearly any three letters are
// some language's code, so a word in a file's name needs this further test.
bool IsCommonLanguage(absl::string_view tag);

// Hands out the ids of one clip's sound tracks, or of its subtitle tracks.
class TrackIds {
 public:
  // Takes a result of LanguageTag(). Gives "de", then "de.2", and so on.
  std::string Next(const std::string& language);

 private:
  std::map<std::string, int> counts_;
};

}  // namespace segue
