#include "common/runtime/text_file.h"

#include <iconv.h>

#include <algorithm>
#include <array>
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
  text.resize(2 * bytes.size());
  char* in = const_cast<char*>(bytes.data());
  size_t in_left = bytes.size();
  char* out = text.data();
  size_t out_left = text.size();
  if (in_left > 0) iconv(converter, &in, &in_left, &out, &out_left);
  iconv_close(converter);
  text.resize(text.size() - out_left);
  return in_left == 0;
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
  // Joined files have marks in the middle; DOS editors end with Ctrl-Z.
  absl::StrReplaceAll(
      {{"\ufeff", ""}, {"\r\r\n", "\n"}, {"\r\n", "\n"}, {"\r", "\n"}}, &text);
  if (absl::EndsWith(text, "\x1a")) text.pop_back();
  if (absl::StrContains(text, '\0') || absl::StartsWith(text, "PK\x03\x04")) {
    return absl::InvalidArgumentError(
        "not a text file; save it as plain text or CSV, in UTF-8");
  }
  if (!valid) {
    return absl::InvalidArgumentError(
        absl::StrCat("line ", 1 + std::count(text.begin(), text.end(), '\n'),
                     " is not valid ", encoding, "; save the file as UTF-8"));
  }
  return text;
}

absl::StatusOr<std::string> ReadTextFile(const std::string& path) {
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
