#include "tools/sim/study/record.h"

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "absl/algorithm/container.h"
#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "common/runtime/units.h"

namespace segue {
namespace {

using Cells = std::vector<std::vector<std::string>>;

const Field* Find(const Record& record, absl::string_view name) {
  const auto found = absl::c_find_if(
      record, [name](const Field& field) { return field.name == name; });
  return found == record.end() ? nullptr : &*found;
}

std::vector<std::string> AllNames(absl::Span<const Record> records) {
  std::vector<std::string> names;
  for (const Record& record : records) {
    auto next = names.begin();
    for (const Field& field : record) {
      const auto known = absl::c_find(names, field.name);
      next =
          1 + (known != names.end() ? known : names.insert(next, field.name));
    }
  }
  return names;
}

bool IsTime(absl::string_view name) {
  return (absl::EndsWith(name, "_ms") || absl::StrContains(name, "_ms.")) &&
         !absl::EndsWith(name, ".count");
}

std::string Label(absl::string_view name) {
  return absl::StrReplaceAll(
      name, {{"_bytes", ""}, {"_ms", ""}, {"_", " "}, {".", " "}});
}

std::string FormatField(const Record& record, absl::string_view name) {
  const Field* field = Find(record, name);
  if (field == nullptr) return "-";
  const std::optional<double> number = NumberIn(record, name);
  if (!number.has_value()) return std::get<std::string>(field->value);
  if (absl::EndsWith(name, "_bytes")) return FormatBytes(std::llround(*number));
  if (IsTime(name)) return FormatTime(absl::Milliseconds(*number));
  return std::abs(*number) >= 1000 ? absl::StrFormat("%.0f", *number)
                                   : absl::StrFormat("%.4g", *number);
}

std::string Aligned(const Cells& rows) {
  std::vector<int> widths(rows[0].size());
  for (const std::vector<std::string>& row : rows) {
    for (size_t i = 0; i < row.size(); ++i) {
      widths[i] = std::max<int>(widths[i], row[i].size());
    }
  }
  std::string text;
  for (const std::vector<std::string>& row : rows) {
    for (size_t i = 0; i < row.size(); ++i) {
      absl::StrAppendFormat(&text, "%-*s  ", widths[i], row[i]);
    }
    absl::StripTrailingAsciiWhitespace(&text);
    text += '\n';
  }
  return text;
}

std::string CsvCell(const Field* field) {
  if (field == nullptr) return "";
  if (const auto* whole = std::get_if<int64_t>(&field->value)) {
    return absl::StrCat(*whole);
  }
  if (const auto* real = std::get_if<double>(&field->value)) {
    return absl::StrFormat("%.10g", *real);
  }
  std::string text = std::get<std::string>(field->value);
  // A spreadsheet would run it as a formula.
  if (text.find_first_of("=+-@") == 0) text.insert(0, "'");
  if (text.find_first_of(",\"\n") == std::string::npos) return text;
  return absl::StrCat("\"", absl::StrReplaceAll(text, {{"\"", "\"\""}}), "\"");
}

}  // namespace

std::optional<double> NumberIn(const Record& record, absl::string_view name) {
  const Field* field = Find(record, name);
  if (field == nullptr) return std::nullopt;
  if (const auto* whole = std::get_if<int64_t>(&field->value)) return *whole;
  if (const auto* real = std::get_if<double>(&field->value)) return *real;
  return std::nullopt;
}

std::string SideBySide(absl::Span<const Record> records) {
  constexpr size_t kWidestCell = 24;
  Cells rows;
  std::string sentences;
  for (const std::string& name : AllNames(records)) {
    std::vector<std::string> row = {Label(name)};
    for (const Record& record : records)
      row.push_back(FormatField(record, name));
    if (rows.empty() || absl::c_all_of(records, [&](const Record& record) {
          return FormatField(record, name).size() <= kWidestCell;
        })) {
      rows.push_back(std::move(row));
      continue;
    }
    for (size_t i = 1; i < row.size(); ++i) {
      if (row[i] == "-") continue;
      absl::StrAppend(&sentences, row[0],
                      row.size() > 2 ? " (" + rows[0][i] + ")" : "", ": ",
                      row[i], "\n");
    }
  }
  return absl::StrCat(Aligned(rows), sentences.empty() ? "" : "\n", sentences);
}

std::string Rows(absl::Span<const Record> records,
                 const std::vector<std::string>& names) {
  Cells rows(records.size() + 1);
  std::vector<std::string> unused = AllNames(records);
  for (const std::string& name : names) {
    if (std::erase(unused, name) == 0) continue;
    rows[0].push_back(Label(name));
    for (size_t i = 0; i < records.size(); ++i) {
      rows[i + 1].push_back(FormatField(records[i], name));
    }
  }
  return Aligned(rows);
}

std::string Csv(absl::Span<const Record> records) {
  const std::vector<std::string> names = AllNames(records);
  std::string text = absl::StrJoin(names, ",") + "\n";
  for (const Record& record : records) {
    const auto cell = [&record](std::string* line, const std::string& name) {
      *line += CsvCell(Find(record, name));
    };
    absl::StrAppend(&text, absl::StrJoin(names, ",", cell), "\n");
  }
  return text;
}

std::string Json(absl::Span<const Record> records, bool as_list) {
  using nlohmann::ordered_json;
  ordered_json list = ordered_json::array();
  for (const Record& record : records) {
    ordered_json object = ordered_json::object();
    for (const Field& field : record) {
      const ordered_json::json_pointer place(
          "/" + absl::StrReplaceAll(field.name, {{".", "/"}}));
      std::visit([&](const auto& value) { object[place] = value; },
                 field.value);
    }
    list.push_back(std::move(object));
  }
  return (as_list ? list : list[0])
             .dump(2, ' ', false, ordered_json::error_handler_t::replace) +
         "\n";
}

}  // namespace segue
