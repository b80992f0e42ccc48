#include "tools/bench/jump_script.h"

#include <algorithm>
#include <map>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "common/runtime/status.h"
#include "common/runtime/text_file.h"
#include "common/runtime/units.h"

namespace segue {
namespace {

using Columns = std::map<std::string, size_t>;

// Nullopt unless the row names at least the time and the clip.
std::optional<Columns> AsHeader(const CsvRow& row) {
  Columns columns;
  for (size_t i = 0; i < row.cells.size(); ++i) {
    columns.emplace(absl::AsciiStrToLower(row.cells[i]), i);
  }
  if (!columns.contains("time") || !columns.contains("clip"))
    return std::nullopt;
  return columns;
}

bool IsColumnName(absl::string_view cell) {
  const std::string name = absl::AsciiStrToLower(cell);
  return name == "time" || name == "viewer" || name == "clip" || name == "at";
}

// For a file without a whole header: fails if it begins with part of one.
absl::Status CheckNoColumnMissing(const std::vector<CsvRow>& rows) {
  const auto is_time = [](const std::string& cell) {
    return ParseTime(cell).ok();
  };
  for (const CsvRow& row : rows) {
    if (std::ranges::any_of(row.cells, is_time)) break;
    if (std::ranges::none_of(row.cells, IsColumnName)) continue;
    const bool has_time =
        std::ranges::any_of(row.cells, [](const std::string& cell) {
          return absl::AsciiStrToLower(cell) == "time";
        });
    return absl::InvalidArgumentError(
        absl::StrCat("line ", row.line, ": the header has no column '",
                     has_time ? "clip" : "time", "'"));
  }
  return absl::OkStatus();
}

Columns ByCount(size_t cells) {
  if (cells < 4) return {{"time", 0}, {"clip", 1}, {"at", 2}};
  return {{"time", 0}, {"viewer", 1}, {"clip", 2}, {"at", 3}};
}

absl::StatusOr<ScriptedJump> ParseRow(const CsvRow& row, const Columns& columns,
                                      std::map<std::string, int>& viewers) {
  const auto cell = [&](const std::string& name) {
    const auto column = columns.find(name);
    return column == columns.end() || column->second >= row.cells.size()
               ? std::string()
               : row.cells[column->second];
  };
  size_t width = 0;
  for (const auto& [name, column] : columns)
    width = std::max(width, column + 1);
  if (row.cells.size() > width) {
    return absl::InvalidArgumentError(
        absl::StrCat("it has ", row.cells.size(), " cells, not ", width));
  }
  ScriptedJump jump{.line = row.line, .clip = cell("clip")};
  ASSIGN_OR_RETURN(jump.time, ParseTime(cell("time")));
  if (jump.clip.empty()) return absl::InvalidArgumentError("it names no clip");
  if (!cell("at").empty()) {
    ASSIGN_OR_RETURN(jump.at, ParseTime(cell("at")));
  }
  if (!cell("viewer").empty()) {
    jump.viewer =
        viewers.emplace(cell("viewer"), static_cast<int>(viewers.size()))
            .first->second;
  }
  return jump;
}

}  // namespace

absl::StatusOr<std::vector<ScriptedJump>> ParseJumpScript(
    absl::string_view text,
    const std::function<void(const std::string&)>& notify) {
  ASSIGN_OR_RETURN(const std::vector<CsvRow> rows, ParseCsv(text));
  // Whatever stands above a header is a title.
  const auto header = std::find_if(rows.begin(), rows.end(), AsHeader);
  if (header == rows.end()) RETURN_IF_ERROR(CheckNoColumnMissing(rows));
  const auto first = header == rows.end() ? rows.begin() : header + 1;
  if (first == rows.end()) return absl::InvalidArgumentError("it has no jumps");
  const Columns columns =
      header == rows.end() ? ByCount(first->cells.size()) : *AsHeader(*header);
  for (const auto& [name, column] : columns) {
    if (!name.empty() && !IsColumnName(name) && notify) {
      notify(absl::StrCat(
          "the column '", name,
          "' is not time, viewer, clip or at, so it is passed over"));
    }
  }
  std::map<std::string, int> viewers;
  std::vector<ScriptedJump> jumps;
  for (auto row = first; row != rows.end(); ++row) {
    absl::StatusOr<ScriptedJump> jump = ParseRow(*row, columns, viewers);
    RETURN_IF_ERROR(Annotate(jump.status(), absl::StrCat("line ", row->line)));
    jumps.push_back(*std::move(jump));
  }
  std::stable_sort(
      jumps.begin(), jumps.end(),
      [](const auto& a, const auto& b) { return a.time < b.time; });
  return jumps;
}

}  // namespace segue
