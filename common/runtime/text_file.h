// Reads small text and CSV files, as editors and spreadsheets save them.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace segue {

inline constexpr int64_t kMaxTextFileBytes = 16 * 1024 * 1024;

// The file as UTF-8 with LF line ends and no byte-order mark. UTF-16 and UTF-32
// are converted. A legacy code page cannot be told from another, so it is
// refused with its line, as is binary data. Errors begin with the path.
absl::StatusOr<std::string> ReadTextFile(const std::string& path);

// The same for bytes already in memory.
absl::StatusOr<std::string> DecodeText(absl::string_view bytes);

// The bytes that ReadTextFile() decodes. Errors begin with the path.
absl::StatusOr<std::string> ReadSmallFile(const std::string& path);

struct LegacyText {
  std::string text;
  // The first line that is not UTF-8, from 1, or 0 if the text was all Unicode.
  int first_legacy_line = 0;
};

// Like DecodeText(), but reads what is not Unicode as `encoding`, and drops any
// padding at the end. If most lines that are not ASCII are UTF-8, they stay so.
// Fails with FailedPrecondition if the text is not in `encoding` either.
absl::StatusOr<LegacyText> DecodeLegacyText(absl::string_view bytes,
                                            const std::string& encoding);

// Whether `iconv --list` has the name.
bool IsEncodingName(const std::string& name);

// Replaces the file. Errors begin with the path.
absl::Status WriteTextFile(const std::string& path, absl::string_view text);

struct CsvRow {
  // Where the row begins, from 1.
  int line = 0;
  std::vector<std::string> cells;
};

// Takes decoded text. The separator is the one that Excel's "sep=" line names,
// or else whichever of tab, semicolon and comma the most lines hold. Cells may
// be quoted and are trimmed. Empty cells at a row's end, and empty rows, are
// dropped.
absl::StatusOr<std::vector<CsvRow>> ParseCsv(absl::string_view text);

}  // namespace segue
