// Holds the results of a run, and formats them as text, CSV or JSON.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "absl/strings/string_view.h"
#include "absl/types/span.h"

namespace segue {

struct Field {
  // A dot nests it in JSON. Text shows "_bytes" and "_ms" with fitting units.
  std::string name;
  std::variant<int64_t, double, std::string> value;
};
using Record = std::vector<Field>;

std::optional<double> NumberIn(const Record& record, absl::string_view name);

// The records given to these formatters need not have the same fields.

// A row for each field and a column for each record. Long texts follow below.
std::string SideBySide(absl::Span<const Record> records);
// A row for each record and a column for each of `names` that some record has.
std::string Rows(absl::Span<const Record> records,
                 const std::vector<std::string>& names);
std::string Csv(absl::Span<const Record> records);
// Returns the first record as an object, or with `as_list` an array of all.
std::string Json(absl::Span<const Record> records, bool as_list);

}  // namespace segue
