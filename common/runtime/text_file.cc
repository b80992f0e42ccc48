#include "common/runtime/text_file.h"

#include <iconv.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cstdio>
#include <memory>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/strip.h"
#include "common/runtime/status.h"

namespace segue {
namespace {

struct FileCloser {
  void operator()(std::FILE* file) const { std::fclose(file); }
};
using File = std::unique_ptr<std::FILE, FileCloser>;

const char* EncodingOf(absl::string_view bytes) {
  if (absl::StartsWith(bytes, {"\xff\xfe\0\0", 4})) return "UTF-32LE";
  if (absl::StartsWith(bytes, {"\0\0\xfe\xff", 4})) return "UTF-32BE";
  if (absl::StartsWith(bytes, "\xff\xfe")) return "UTF-16LE";
  if (absl::StartsWith(bytes, "\xfe\xff")) return "UTF-16BE";
  // Without a mark, ASCII in UTF-16 shows as every other byte being zero.
  if (bytes.size() >= 4) {
    if (bytes[0] && !bytes[1] && bytes[2] && !bytes[3]) return "UTF-16LE";
    if (!bytes[0] && bytes[1] && !bytes[2] && bytes[3]) return "UTF-16BE";
  }
  return "UTF-8";
}

// Converts as far as the input is valid; true if that is to its end.
bool ToUtf8(absl::string_view bytes, const char* encoding, std::string& text) {
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (converter == reinterpret_cast<iconv_t>(-1)) return false;
  // A code page's byte may take three in UTF-8.
  text.resize(3 * bytes.size());
  char* in = const_cast<char*>(bytes.data());
  size_t in_left = bytes.size();
  char* out = text.data();
  size_t out_left = text.size();
  if (in_left > 0) iconv(converter, &in, &in_left, &out, &out_left);
  // The Hebrew and Vietnamese converters hold a letter back for its accents.
  if (!text.empty()) iconv(converter, nullptr, nullptr, &out, &out_left);
  iconv_close(converter);
  text.resize(text.size() - out_left);
  return in_left == 0;
}

// The length of the longest start of `text` that is well-formed UTF-8.
size_t Utf8Bytes(absl::string_view text) {
  size_t at = 0;
  while (at < text.size()) {
    const auto first = static_cast<uint8_t>(text[at]);
    const size_t size = first < 0x80 ? 1 : std::countl_one(first);
    if ((first >= 0x80 && first < 0xc2) || first > 0xf4 ||
        size > text.size() - at) {
      return at;
    }
    // These bounds rule out overlong forms, surrogates and unassigned planes.
    int least = first == 0xe0 ? 0xa0 : first == 0xf0 ? 0x90 : 0x80;
    int most = first == 0xed ? 0x9f : first == 0xf4 ? 0x8f : 0xbf;
    for (size_t i = 1; i < size; ++i) {
      const auto next = static_cast<uint8_t>(text[at + i]);
      if (next < least || next > most) return at;
      least = 0x80;
      most = 0xbf;
    }
    at += size;
  }
  return at;
}

bool IsUtf8(absl::string_view text) { return Utf8Bytes(text) == text.size(); }

// Takes a line from the front of `bytes`, with the CR or LF that ends it.
absl::string_view ConsumeLine(absl::string_view& bytes) {
  const absl::string_view line =
      bytes.substr(0, std::min(bytes.find_first_of("\r\n"), bytes.size()) + 1);
  bytes.remove_prefix(line.size());
  return line;
}

// Such a file was joined from two, or had a line pasted in.
bool IsMostlyUtf8(absl::string_view bytes) {
  int lead = 0;
  while (!bytes.empty()) {
    const absl::string_view line = ConsumeLine(bytes);
    if (!std::ranges::all_of(line, absl::ascii_isascii)) {
      lead += IsUtf8(line) ? 1 : -1;
    }
  }
  return lead > 0;
}

// Like ToUtf8(), but leaves alone the lines that are UTF-8.
bool OtherLinesToUtf8(absl::string_view bytes, const char* encoding,
                      std::string& text) {
  while (!bytes.empty()) {
    const absl::string_view line = ConsumeLine(bytes);
    std::string converted(line);
    if (!IsUtf8(line) && !ToUtf8(line, encoding, converted)) return false;
    text += converted;
  }
  return true;
}

std::string WithPlainLineEnds(absl::string_view text) {
  // Joined files have byte-order marks in the middle.
  return absl::StrReplaceAll(
      text, {{"\ufeff", ""}, {"\r\r\n", "\n"}, {"\r\n", "\n"}, {"\r", "\n"}});
}

int LastLineNumber(absl::string_view text) {
  return 1 + static_cast<int>(std::ranges::count(text, '\n'));
}

// Some tools fill a file's end with Ctrl-Z or NUL.
absl::string_view WithoutPadding(absl::string_view text) {
  return text.substr(0, text.find_last_not_of({"\x1a\0", 2}) + 1);
}

absl::Status CheckNoNul(absl::string_view text) {
  const size_t at = text.find('\0');
  if (at == absl::string_view::npos) return absl::OkStatus();
  return absl::InvalidArgumentError(
      absl::StrCat("not a text file: line ",
                   LastLineNumber(WithPlainLineEnds(text.substr(0, at))),
                   " holds a NUL byte"));
}

// Ties go to tab, then semicolon: such files often hold decimal commas too.
char LikeliestSeparator(absl::string_view text) {
  constexpr absl::string_view kSeparators = "\t;,";
  std::array<int, 3> lines = {};
  std::array<bool, 3> seen = {};
  bool quoted = false;
  for (char c : absl::StripAsciiWhitespace(text)) {
    if (c == '"') quoted = !quoted;
    if (quoted) continue;
    if (c == '\n') seen = {};
    const size_t which = kSeparators.find(c);
    if (which != absl::string_view::npos && !seen[which]) {
      seen[which] = true;
      ++lines[which];
    }
  }
  const auto most = std::max_element(lines.begin(), lines.end());
  return *most == 0 ? ',' : kSeparators[most - lines.begin()];
}

// Takes one cell from the front of `text`, up to its separator or line end.
absl::StatusOr<std::string> ConsumeCell(absl::string_view& text, char separator,
                                        int& line) {
  while (absl::ConsumePrefix(&text, " ")) {
  }
  std::string cell;
  if (absl::ConsumePrefix(&text, "\"")) {
    while (true) {
      const size_t quote = text.find('"');
      if (quote == absl::string_view::npos) {
        return absl::InvalidArgumentError(
            absl::StrCat("line ", line, ": a quote is never closed"));
      }
      absl::StrAppend(&cell, text.substr(0, quote));
      text.remove_prefix(quote + 1);
      if (!absl::ConsumePrefix(&text, "\"")) break;
      cell += '"';
    }
    line += static_cast<int>(std::count(cell.begin(), cell.end(), '\n'));
  }
  const absl::string_view rest =
      text.substr(0, text.find_first_of(std::string{separator, '\n'}));
  text.remove_prefix(rest.size());
  absl::StrAppend(&cell, rest);
  absl::string_view trimmed = absl::StripAsciiWhitespace(cell);
  while (absl::ConsumePrefix(&trimmed, "\u00a0") ||
         absl::ConsumeSuffix(&trimmed, "\u00a0")) {
    trimmed = absl::StripAsciiWhitespace(trimmed);
  }
  return std::string(trimmed);
}

}  // namespace

absl::StatusOr<std::string> DecodeText(absl::string_view bytes) {
  const char* encoding = EncodingOf(bytes);
  std::string text;
  const bool valid = ToUtf8(bytes, encoding, text);
  text = WithPlainLineEnds(text);
  // DOS editors end a file with Ctrl-Z.
  if (absl::EndsWith(text, "\x1a")) text.pop_back();
  if (absl::StrContains(text, '\0') || absl::StartsWith(text, "PK\x03\x04")) {
    return absl::InvalidArgumentError(
        "not a text file; save it as plain text or CSV, in UTF-8");
  }
  if (!valid) {
    return absl::InvalidArgumentError(
        absl::StrCat("line ", LastLineNumber(text), " is not valid ", encoding,
                     "; save the file as UTF-8"));
  }
  return text;
}

absl::StatusOr<LegacyText> DecodeLegacyText(absl::string_view bytes,
                                            const std::string& encoding) {
  const std::string unicode = EncodingOf(bytes);
  const bool wide = unicode != "UTF-8";
  std::string text;
  LegacyText result;
  bool valid = true;
  if (wide) {
    if (bytes.size() % 2 == 1 && WithoutPadding(bytes) != bytes) {
      bytes.remove_suffix(1);
    }
    valid = ToUtf8(bytes, unicode.c_str(), text);
  } else {
    absl::ConsumePrefix(&bytes, "\ufeff");
    RETURN_IF_ERROR(CheckNoNul(WithoutPadding(bytes)));
    // ISO 2022 uses only the bytes of ASCII, and shows by its escapes.
    const size_t plain = std::min(Utf8Bytes(bytes), bytes.find("\x1b$"));
    if (plain == bytes.size()) {
      text = std::string(bytes);
    } else {
      result.first_legacy_line =
          LastLineNumber(WithPlainLineEnds(bytes.substr(0, plain)));
      valid = IsMostlyUtf8(bytes)
                  ? OtherLinesToUtf8(bytes, encoding.c_str(), text)
                  : ToUtf8(bytes, encoding.c_str(), text);
    }
  }
  // iconv lets through numbers that are beyond Unicode.
  valid = valid && IsUtf8(text);
  text.resize(Utf8Bytes(text));
  result.text = WithPlainLineEnds(WithoutPadding(text));
  RETURN_IF_ERROR(CheckNoNul(result.text));
  if (valid) return result;
  return absl::Status(
      wide ? absl::StatusCode::kInvalidArgument
           : absl::StatusCode::kFailedPrecondition,
      absl::StrCat("line ", LastLineNumber(result.text), " is not valid ",
                   wide ? unicode : encoding));
}

bool IsEncodingName(const std::string& name) {
  std::string text;
  // To iconv, an empty name is the locale's encoding, and a slash adds options.
  return !name.empty() && !absl::StrContains(name, '/') &&
         ToUtf8("", name.c_str(), text);
}

absl::StatusOr<std::string> ReadSmallFile(const std::string& path) {
  const File file(std::fopen(path.c_str(), "rbe"));
  if (file == nullptr) return ErrnoStatus(path);
  std::string bytes;
  std::array<char, 16 * 1024> piece;
  while (const size_t got =
             std::fread(piece.data(), 1, piece.size(), file.get())) {
    bytes.append(piece.data(), got);
    if (std::ssize(bytes) > kMaxTextFileBytes) {
      return absl::InvalidArgumentError(
          absl::StrCat(path, ": larger than the ", kMaxTextFileBytes >> 20,
                       " MiB that a text file may be"));
    }
  }
  if (std::ferror(file.get())) return ErrnoStatus(path);
  return bytes;
}

absl::StatusOr<std::string> ReadTextFile(const std::string& path) {
  ASSIGN_OR_RETURN(const std::string bytes, ReadSmallFile(path));
  absl::StatusOr<std::string> text = DecodeText(bytes);
  RETURN_IF_ERROR(Annotate(text.status(), path));
  return text;
}

absl::Status WriteTextFile(const std::string& path, absl::string_view text) {
  const File file(std::fopen(path.c_str(), "wbe"));
  if (file == nullptr ||
      std::fwrite(text.data(), 1, text.size(), file.get()) != text.size() ||
      std::fflush(file.get()) != 0) {
    return ErrnoStatus(path);
  }
  return absl::OkStatus();
}

absl::StatusOr<std::vector<CsvRow>> ParseCsv(absl::string_view text) {
  char separator = LikeliestSeparator(text);
  if (absl::StartsWith(text, "sep=") && text.find('\n') == 5) {
    separator = text[4];
    text.remove_prefix(5);
  }
  std::vector<CsvRow> rows;
  for (int line = 1; !text.empty(); ++line) {
    CsvRow row{.line = line};
    do {
      ASSIGN_OR_RETURN(row.cells.emplace_back(),
                       ConsumeCell(text, separator, line));
    } while (absl::ConsumePrefix(&text, {&separator, 1}));
    absl::ConsumePrefix(&text, "\n");
    while (!row.cells.empty() && row.cells.back().empty()) row.cells.pop_back();
    if (!row.cells.empty()) rows.push_back(std::move(row));
  }
  return rows;
}

}  // namespace segue
