#include "tools/subtitles/entities.h"

#include <cstdint>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"

namespace segue::subtitles {
namespace {

// Returns 0 for a name that is not known.
uint32_t NamedCodePoint(absl::string_view name) {
  constexpr std::pair<absl::string_view, uint32_t> kPunctuation[] = {
      {"amp", '&'},      {"lt", '<'},       {"gt", '>'},
      {"quot", '"'},     {"apos", '\''},    {"lrm", 0x200e},
      {"rlm", 0x200f},   {"ndash", 0x2013}, {"mdash", 0x2014},
      {"lsquo", 0x2018}, {"rsquo", 0x2019}, {"ldquo", 0x201c},
      {"rdquo", 0x201d}, {"bdquo", 0x201e}, {"hellip", 0x2026},
      {"euro", 0x20ac},  {"OElig", 0x152},  {"oelig", 0x153}};
  // In order from U+00A0.
  constexpr absl::string_view kLatin1 =
      "nbsp iexcl cent pound curren yen brvbar sect uml copy ordf laquo not "
      "shy reg macr deg plusmn sup2 sup3 acute micro para middot cedil sup1 "
      "ordm raquo frac14 frac12 frac34 iquest Agrave Aacute Acirc Atilde Auml "
      "Aring AElig Ccedil Egrave Eacute Ecirc Euml Igrave Iacute Icirc Iuml "
      "ETH Ntilde Ograve Oacute Ocirc Otilde Ouml times Oslash Ugrave Uacute "
      "Ucirc Uuml Yacute THORN szlig agrave aacute acirc atilde auml aring "
      "aelig ccedil egrave eacute ecirc euml igrave iacute icirc iuml eth "
      "ntilde ograve oacute ocirc otilde ouml divide oslash ugrave uacute "
      "ucirc uuml yacute thorn yuml";
  for (const auto& [known, code] : kPunctuation) {
    if (name == known) return code;
  }
  uint32_t code = 0xa0;
  for (const absl::string_view known : absl::StrSplit(kLatin1, ' ')) {
    if (name == known) return code;
    ++code;
  }
  return 0;
}

uint32_t CodePoint(absl::string_view name) {
  if (!absl::ConsumePrefix(&name, "#")) return NamedCodePoint(name);
  uint32_t code = 0;
  const bool parsed =
      absl::ConsumePrefix(&name, "x") || absl::ConsumePrefix(&name, "X")
          ? absl::SimpleHexAtoi(name, &code)
          : absl::SimpleAtoi(name, &code);
  const bool surrogate = code >= 0xd800 && code <= 0xdfff;
  return parsed && !surrogate && code <= 0x10ffff ? code : 0;
}

std::string ToUtf8(uint32_t code) {
  if (code < 0x80) return {static_cast<char>(code)};
  std::string bytes;
  // Each byte after the first takes a bit from the first.
  uint32_t first_most = 0x3f;
  for (; code > first_most; code >>= 6, first_most >>= 1) {
    bytes.insert(bytes.begin(), static_cast<char>(0x80 | (code & 0x3f)));
  }
  bytes.insert(bytes.begin(), static_cast<char>(~first_most << 1 | code));
  return bytes;
}

}  // namespace

std::optional<std::string> ConsumeEntity(absl::string_view& text) {
  constexpr size_t kMaxEntityBytes = 12;
  if (!absl::StartsWith(text, "&")) return std::nullopt;
  const size_t end = text.substr(0, kMaxEntityBytes).find(';');
  if (end == absl::string_view::npos) return std::nullopt;
  const uint32_t code = CodePoint(text.substr(1, end - 1));
  if (code == 0) return std::nullopt;
  text.remove_prefix(end + 1);
  return ToUtf8(code);
}

}  // namespace segue::subtitles
