// Drive files, and the built-in models, which are written in the same form.
#include <cmath>
#include <filesystem>
#include <map>
#include <utility>

#include "absl/algorithm/container.h"
#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "common/model/disk_model.h"
#include "common/runtime/status.h"
#include "common/runtime/text_file.h"
#include "common/runtime/units.h"

namespace segue {
namespace {

constexpr std::pair<absl::string_view, absl::string_view> kBuiltIn[] = {
    // Reddy's 64 ms slot: 256 KiB takes 50 ms.
    {"reddy", "rotation: 14ms\n rate: 5MiB/s"},
    // Chang and Garcia-Molina, BubbleUp, table 5. They charge a whole turn.
    {"barracuda", R"(capacity: 2.25GB
                     rotation: 8.33ms
                     rate: 75Mbps
                     cylinders: 5288
                     knee: 400
                     short-seek: 0.6ms
                     short-seek-per-root: 0.3ms
                     long-seek: 5.75ms
                     long-seek-per-cylinder: 0.0021ms)"},
    // Won and Cho, section 7. They give no seek times; these are assumed.
    {"deskstar", R"(capacity: 27.3GB
                    rpm: 7200
                    rate: 22.9MB/s
                    inner-rate: 13.8MB/s
                    zones: 12
                    cylinders: 17494
                    min-seek: 1ms
                    max-seek: 16ms)"},
    {"hdd", R"(capacity: 16TB
               rpm: 7200
               rate: 250MB/s
               inner-rate: 120MB/s
               zones: 16
               min-seek: 0.8ms
               max-seek: 15ms)"},
    {"nvme", R"(capacity: 4TB
                rotation: 0.08ms
                rate: 3GB/s
                queue-depth: 8)"},
    {"none", "rotation: 0.2ms\n rate: 500MB/s"},
};

constexpr absl::string_view kKeys[] = {"version",    "name",
                                       "capacity",   "rpm",
                                       "rotation",   "rate",
                                       "inner-rate", "zones",
                                       "min-seek",   "max-seek",
                                       "cylinders",  "knee",
                                       "short-seek", "short-seek-per-root",
                                       "long-seek",  "long-seek-per-cylinder",
                                       "queue-depth"};
constexpr int kMaxZones = 256;
constexpr int kMaxQueueDepth = 64;

std::string KeyOf(absl::string_view typed) {
  return absl::StrReplaceAll(absl::AsciiStrToLower(typed),
                             {{" ", "-"}, {"_", "-"}});
}

// A spreadsheet may have a title, then headings that say which columns count.
std::vector<CsvRow> UnderHeadings(std::vector<CsvRow> rows) {
  for (size_t i = 0; i < rows.size() && i < 3; ++i) {
    std::vector<std::string> headings;
    for (const std::string& cell : rows[i].cells)
      headings.push_back(KeyOf(cell));
    const size_t value = absl::c_find(headings, "value") - headings.begin();
    size_t key = absl::c_find(headings, "key") - headings.begin();
    if (key == headings.size()) key = value == 0 ? 1 : value - 1;
    if (value == headings.size()) continue;
    rows.erase(rows.begin(), rows.begin() + i + 1);
    for (CsvRow& row : rows) {
      // More cells than headings: a decimal comma has split the value.
      if (row.cells.size() > headings.size()) continue;
      row.cells.resize(headings.size() + 1);
      row.cells = {row.cells[key], row.cells[value]};
    }
    break;
  }
  return rows;
}

// Rows of a key and a value, from "key: value" lines or a spreadsheet's CSV.
absl::StatusOr<std::vector<CsvRow>> SplitRows(absl::string_view text) {
  std::vector<CsvRow> rows;
  std::string uncommented;
  int number = 0;
  int paired = 0;
  for (absl::string_view line : absl::StrSplit(text, '\n')) {
    ++number;
    line = absl::StripAsciiWhitespace(line.substr(0, line.find(" #")));
    if (absl::StartsWith(line, "#") || absl::StartsWith(line, "\"#") ||
        line == "---") {
      line = "";
    }
    absl::StrAppend(&uncommented, line, "\n");
    if (line.empty()) continue;
    const size_t mark = line.find_first_of(":=");
    CsvRow& row = rows.emplace_back(CsvRow{.line = number});
    row.cells.emplace_back(absl::StripAsciiWhitespace(line.substr(0, mark)));
    if (mark == absl::string_view::npos) continue;
    ++paired;
    absl::string_view value = absl::StripAsciiWhitespace(line.substr(mark + 1));
    for (absl::string_view quote : {"\"", "'"}) {
      if (absl::ConsumePrefix(&value, quote))
        absl::ConsumeSuffix(&value, quote);
    }
    row.cells.emplace_back(value);
  }
  if (2 * paired > std::ssize(rows)) return rows;
  ASSIGN_OR_RETURN(rows, ParseCsv(uncommented));
  return UnderHeadings(std::move(rows));
}

// Parses values by key, and keeps the first error.
class Fields {
 public:
  void Add(const CsvRow& row) {
    const std::string key = KeyOf(row.cells[0]);
    const auto fail = [&](const auto&... why) {
      Fail(absl::StrCat("line ", row.line, ": ", why...));
    };
    if (!absl::c_linear_search(kKeys, key)) {
      fail("unknown key '", row.cells[0].substr(0, 40), "'; the keys are ",
           absl::StrJoin(kKeys, ", "));
    } else if (row.cells.size() != 2 || row.cells[1].empty()) {
      fail(key, " needs exactly one value");
    } else if (!rows_.emplace(key, row).second) {
      fail(key, " is given twice");
    }
  }

  bool Has(const std::string& key) const { return rows_.contains(key); }
  std::string Text(const std::string& key) const {
    return Has(key) ? rows_.at(key).cells[1] : "";
  }

  template <typename Value>
  Value Get(const std::string& key,
            absl::StatusOr<Value> (*parse)(absl::string_view),
            std::type_identity_t<Value> otherwise) {
    if (!Has(key)) return otherwise;
    const absl::StatusOr<Value> value = parse(Text(key));
    Require(value.ok(), key, value.status().message());
    return value.value_or(otherwise);
  }

  absl::Duration Delay(const std::string& key) {
    const absl::Duration time = Get(key, ParseTime, absl::ZeroDuration());
    Require(time < absl::Seconds(1) && (time == absl::ZeroDuration() ||
                                        absl::ascii_isalpha(Text(key).back())),
            key, "must be under a second and have a unit, as in 8.5ms");
    return time;
  }

  int Count(const std::string& key, int least, int most, int otherwise) {
    const double count = Get(key, ParseNumber, otherwise);
    const bool valid =
        count >= least && count <= most && count == std::floor(count);
    Require(valid, key,
            absl::StrCat("must be a whole number from ", least, " to ", most));
    return valid ? static_cast<int>(count) : otherwise;
  }

  void Require(bool condition, const std::string& key, absl::string_view why) {
    if (condition) return;
    Fail(Has(key)
             ? absl::StrCat("line ", rows_.at(key).line, ": ", key, " ", why)
             : absl::StrCat(key, " ", why));
  }

  const absl::Status& status() const { return status_; }

 private:
  void Fail(absl::string_view why) {
    status_.Update(absl::InvalidArgumentError(why));
  }

  std::map<std::string, CsvRow> rows_;
  absl::Status status_;
};

DiskModel::SeekCurve ReadSeekCurve(Fields& fields) {
  const int cylinders = fields.Count("cylinders", 1, 100'000'000, 100'000);
  const bool has_knee = fields.Has("knee");
  for (const char* key : {"short-seek", "short-seek-per-root", "long-seek",
                          "long-seek-per-cylinder"}) {
    fields.Require(fields.Has(key) == has_knee, key,
                   has_knee ? "is missing" : "needs a knee");
  }
  if (has_knee) {
    fields.Require(fields.Has("cylinders"), "knee", "needs cylinders");
    fields.Require(!fields.Has("min-seek") && !fields.Has("max-seek"), "knee",
                   "cannot go with min-seek or max-seek");
    return {.cylinders = cylinders,
            .knee_cylinders = fields.Count("knee", 0, cylinders, 0),
            .short_base = fields.Delay("short-seek"),
            .short_per_root = fields.Delay("short-seek-per-root"),
            .long_base = fields.Delay("long-seek"),
            .long_per_cylinder = fields.Delay("long-seek-per-cylinder")};
  }
  const absl::Duration least = fields.Delay("min-seek");
  const absl::Duration most = fields.Delay("max-seek");
  fields.Require(most >= least, "max-seek", "must be at least min-seek");
  return {.cylinders = cylinders,
          .knee_cylinders = cylinders + 1,
          .short_base = least,
          .short_per_root = (most - least) / std::sqrt(cylinders)};
}

std::vector<double> ReadZones(Fields& fields) {
  fields.Require(fields.Has("rate"), "rate",
                 "is missing; add a line such as 'rate: 200MB/s'");
  const double outer = fields.Get("rate", ParseBytesPerSecond, 1);
  const double inner = fields.Get("inner-rate", ParseBytesPerSecond, outer);
  fields.Require(inner <= outer, "inner-rate", "must be at most rate");
  const bool zoned = fields.Has("inner-rate");
  const int zones =
      fields.Count("zones", zoned ? 2 : 1, kMaxZones, zoned ? 16 : 1);
  std::vector<double> rates = {outer};
  for (int zone = 1; zone < zones; ++zone) {
    rates.push_back(outer + (inner - outer) * zone / (zones - 1));
  }
  return rates;
}

}  // namespace

absl::StatusOr<DiskModel> ParseDriveFile(absl::string_view text) {
  ASSIGN_OR_RETURN(const std::vector<CsvRow> rows, SplitRows(text));
  Fields fields;
  for (const CsvRow& row : rows) fields.Add(row);
  const double version = fields.Get("version", ParseNumber, 2);
  fields.Require(version == 1 || version == 2, "version",
                 "must be 1 or 2 for this release of Segue");
  fields.Require(version != 1 || !fields.Has("queue-depth"), "queue-depth",
                 "needs version 2");
  DiskModel model{
      .name = fields.Text("name"),
      .seek = ReadSeekCurve(fields),
      .rotation = fields.Delay("rotation"),
      .zone_bytes_per_second = ReadZones(fields),
      .capacity_bytes = fields.Get("capacity", ParseBytes, 0),
      .queue_depth = fields.Count("queue-depth", 1, kMaxQueueDepth, 1)};
  if (fields.Has("rpm")) {
    fields.Require(!fields.Has("rotation"), "rpm", "cannot go with rotation");
    // The data is half a turn away on average.
    model.rotation = absl::Seconds(30) / fields.Count("rpm", 100, 100'000, 100);
  }
  fields.Require(model.PositionTime(0) > absl::ZeroDuration(), "rotation",
                 "or rpm must be given and above zero; for a solid-state "
                 "drive, give its access time as rotation");
  RETURN_IF_ERROR(fields.status());
  return model;
}

absl::StatusOr<DiskModel> LoadDiskModel(absl::string_view name_or_path) {
  std::vector<absl::string_view> names;
  for (const auto& [name, text] : kBuiltIn) {
    names.push_back(name);
    if (!absl::EqualsIgnoreCase(name, name_or_path)) continue;
    ASSIGN_OR_RETURN(DiskModel model, ParseDriveFile(text));
    model.name = std::string(name);
    model.delays = name != "none";
    return model;
  }
  const std::string path(name_or_path);
  if (std::error_code ignored; !std::filesystem::exists(path, ignored)) {
    return absl::InvalidArgumentError(absl::StrCat(
        "unknown disk model '", path, "'; choose ", absl::StrJoin(names, ", "),
        " or the path of a drive file"));
  }
  ASSIGN_OR_RETURN(const std::string text, ReadTextFile(path));
  absl::StatusOr<DiskModel> model = ParseDriveFile(text);
  RETURN_IF_ERROR(Annotate(model.status(), path));
  if (model->name.empty()) model->name = path;
  return model;
}

}  // namespace segue
