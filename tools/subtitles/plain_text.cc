#include "tools/subtitles/plain_text.h"

#include <algorithm>
#include <initializer_list>
#include <optional>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "tools/subtitles/cue_time.h"
#include "tools/subtitles/entities.h"

namespace segue::subtitles {
namespace {

constexpr size_t kNone = absl::string_view::npos;

bool IsOneOf(absl::string_view name,
             std::initializer_list<absl::string_view> names) {
  return std::ranges::any_of(names, [name](absl::string_view known) {
    return absl::EqualsIgnoreCase(name, known);
  });
}

// What lies between the bracket at the front of `text` and the one that closes
// it on the same line.
std::optional<absl::string_view> Bracketed(absl::string_view text,
                                           absl::string_view brackets) {
  if (text.front() != brackets[0]) return std::nullopt;
  const size_t end = text.find_first_of(absl::StrCat(brackets, "\n"), 1);
  if (end == kNone || text[end] != brackets[1]) return std::nullopt;
  return text.substr(1, end - 1);
}

// Returns the text that stands for the tag, or nothing if it is not a tag.
std::optional<absl::string_view> ReadTag(absl::string_view tag, bool& in_ruby) {
  if (absl::string_view rest = tag;
      absl::StrContains(tag, '.') && ConsumeTime(rest) && rest.empty()) {
    return "";
  }
  const bool spaced = absl::StartsWith(tag, " ");
  tag = Trim(tag);
  const bool closes = absl::ConsumePrefix(&tag, "/");
  tag = Trim(absl::StripSuffix(tag, "/"));
  const absl::string_view name = tag.substr(0, tag.find_first_of(" \t."));
  const bool bare = tag.find_first_of(" \t") == kNone;
  // "a < b > c" is a comparison, but some tools write "< i >".
  if (spaced && !closes && !IsOneOf(tag, {"i"})) return std::nullopt;
  if (bare && IsOneOf(name, {"br"})) return "\n";
  // A ruby annotation gives the reading of the word before it.
  if (bare && IsOneOf(name, {"rt", "ruby"})) {
    const bool was_in_ruby = in_ruby;
    in_ruby = !closes && IsOneOf(name, {"rt"});
    if (in_ruby == was_in_ruby) return "";
    return in_ruby ? "(" : ")";
  }
  if (IsOneOf(name, {"v", "lang"}) ||
      (bare && IsOneOf(name, {"i", "b", "u", "s", "c", "em", "strong"})) ||
      (IsOneOf(name, {"font", "span"}) &&
       (bare || absl::StrContains(tag, '=')))) {
    return "";
  }
  return std::nullopt;
}

// SRT files hold the codes of the formats that they were converted from.
bool IsStyleCode(absl::string_view code) {
  return absl::StartsWith(code, "\\") ||
         IsOneOf(absl::StripPrefix(code, "/"), {"i", "b", "u"}) ||
         IsOneOf(code, {"y:i", "y:b", "y:u"}) ||
         absl::StartsWithIgnoreCase(code, "c:$");
}

// After \p1 the text is a drawing's commands, until \p0.
void FollowDrawingMode(absl::string_view block, bool& drawing) {
  for (size_t at = block.find("\\p"); at != kNone; at = block.find("\\p")) {
    block.remove_prefix(at + 2);
    if (!block.empty() && absl::ascii_isdigit(block.front())) {
      drawing = block.front() != '0';
    }
  }
}

// Takes one character of ASS text from the front of `text`.
absl::string_view ConsumeAssCharacter(absl::string_view& text) {
  if (absl::ConsumePrefix(&text, "\\N")) return "\n";
  // This one is only a place where the line may wrap.
  if (absl::ConsumePrefix(&text, "\\n")) return " ";
  if (absl::ConsumePrefix(&text, "\\h")) return "\u00a0";
  if (absl::ConsumePrefix(&text, "\\{")) return "{";
  if (absl::ConsumePrefix(&text, "\\}")) return "}";
  const absl::string_view first = text.substr(0, 1);
  text.remove_prefix(1);
  return first;
}

}  // namespace

std::string WithoutTags(absl::string_view text) {
  std::string plain;
  bool in_ruby = false;
  while (!text.empty()) {
    const auto tag = Bracketed(text, "<>");
    const auto code = Bracketed(text, "{}");
    if (const auto meaning = tag ? ReadTag(*tag, in_ruby) : std::nullopt) {
      absl::StrAppend(&plain, *meaning);
      text.remove_prefix(tag->size() + 2);
    } else if (code.has_value() && IsStyleCode(*code)) {
      text.remove_prefix(code->size() + 2);
    } else if (const auto character = ConsumeEntity(text)) {
      plain += *character;
    } else {
      plain += text.front();
      text.remove_prefix(1);
    }
  }
  return plain;
}

std::string WithoutOverrides(absl::string_view text) {
  std::string plain;
  bool drawing = false;
  bool may_close = true;
  while (!text.empty()) {
    if (text.front() == '{' && may_close) {
      const size_t end = text.find('}');
      may_close = end != kNone;
      if (!may_close) continue;
      FollowDrawingMode(text.substr(0, end), drawing);
      text.remove_prefix(end + 1);
    } else if (const auto character = ConsumeAssCharacter(text); !drawing) {
      absl::StrAppend(&plain, character);
    }
  }
  return plain;
}

absl::string_view Trim(absl::string_view text) {
  do {
    text = absl::StripAsciiWhitespace(text);
  } while (absl::ConsumePrefix(&text, "\u00a0") ||
           absl::ConsumeSuffix(&text, "\u00a0"));
  return text;
}

std::string TidyLines(absl::string_view text) {
  std::string tidy;
  for (const absl::string_view raw : absl::StrSplit(text, '\n')) {
    std::string visible(raw);
    std::ranges::replace(visible, '\t', ' ');
    std::erase_if(visible, absl::ascii_iscntrl);
    const absl::string_view line = Trim(visible);
    if (!line.empty()) absl::StrAppend(&tidy, tidy.empty() ? "" : "\n", line);
  }
  return tidy;
}

std::string Quoted(absl::string_view line) {
  constexpr size_t kMaxQuotedBytes = 60;
  size_t size = std::min(line.size(), kMaxQuotedBytes);
  // Cuts between the characters of UTF-8.
  while (size > 0 && size < line.size() && (line[size] & 0xc0) == 0x80) --size;
  return absl::StrCat("'", TidyLines(line.substr(0, size)),
                      size < line.size() ? "...'" : "'");
}

}  // namespace segue::subtitles
