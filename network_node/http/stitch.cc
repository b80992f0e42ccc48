#include "network_node/http/stitch.h"

#include <cmath>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"

namespace segue::http {

absl::StatusOr<std::vector<StitchedPart>> ParseStitch(const Fields& query) {
  std::vector<StitchedPart> parts;
  for (const auto& [name, value] : query) {
    if (name == "clip") parts.push_back({.clip = value});
    if (name != "from" && name != "until") continue;
    double seconds = 0;
    if (parts.empty() || !absl::SimpleAtod(value, &seconds) ||
        !(seconds >= 0 && seconds < 1e9)) {
      return absl::InvalidArgumentError(absl::StrCat(
          name, " must be a number of seconds, and follow its clip"));
    }
    (name == "from" ? parts.back().from : parts.back().until) =
        absl::Microseconds(std::llround(seconds * 1e6));
  }
  if (parts.empty() || parts.size() > kMaxStitchedParts) {
    return absl::InvalidArgumentError(
        absl::StrCat("name 1 to ", kMaxStitchedParts,
                     " clips, as in ?clip=a&until=5&clip=b&from=10"));
  }
  return parts;
}

std::string FormatQuery(const Fields& query) {
  std::string text;
  for (const auto& [name, value] : query) {
    absl::StrAppend(&text, text.empty() ? "?" : "&", PercentEncode(name), "=",
                    PercentEncode(value));
  }
  return text;
}

}  // namespace segue::http
