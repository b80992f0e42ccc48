#include "tools/subtitles/encoding.h"

#include "absl/strings/str_cat.h"

namespace segue::subtitles {
namespace {

constexpr char kUsualEncoding[] = "Windows-1252";
constexpr char kAdvice[] =
    "name the encoding with --subtitle-encoding, such as Windows-1251 or GBK";

}  // namespace

absl::StatusOr<LegacyText> Decode(absl::string_view bytes,
                                  const std::string& encoding) {
  absl::StatusOr<LegacyText> text =
      DecodeLegacyText(bytes, encoding.empty() ? kUsualEncoding : encoding);
  if (!absl::IsFailedPrecondition(text.status())) return text;
  return absl::InvalidArgumentError(
      absl::StrCat(text.status().message(), encoding.empty() ? " or UTF-8" : "",
                   "; ", kAdvice));
}

std::string GuessNotice(absl::string_view what) {
  return absl::StrCat(what, " is not UTF-8, so ", kUsualEncoding,
                      " was assumed; if letters look wrong, ", kAdvice);
}

}  // namespace segue::subtitles
