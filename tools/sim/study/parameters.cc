#include "tools/sim/study/parameters.h"

#include <cmath>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "common/runtime/units.h"
#include "coordinator/scheduling/policy_registry.h"

namespace segue {

void ParameterReader::Fail(const std::string& name, absl::string_view why) {
  status_.Update(
      absl::InvalidArgumentError(absl::StrCat("--", name, ": ", why)));
}

template <typename Value>
std::optional<Value> ParameterReader::Parsed(
    const std::string& name,
    absl::StatusOr<Value> (*parse)(absl::string_view)) {
  if (!Has(name)) return std::nullopt;
  const absl::StatusOr<Value> value = parse(parameters_.at(name));
  if (value.ok()) return *value;
  Fail(name, value.status().message());
  return std::nullopt;
}

std::optional<double> ParameterReader::Number(const std::string& name,
                                              double least, double most) {
  const std::optional<double> value = Parsed(name, ParseNumber);
  if (!value || (*value >= least && *value <= most)) return value;
  Fail(name, absl::StrCat(*value, " is not from ", least, " to ", most));
  return std::nullopt;
}

std::optional<int64_t> ParameterReader::Count(const std::string& name,
                                              int64_t least, int64_t most) {
  const std::optional<double> value = Parsed(name, ParseNumber);
  if (!value.has_value()) return std::nullopt;
  if (*value >= least && *value <= most && *value == std::floor(*value)) {
    return static_cast<int64_t>(*value);
  }
  Fail(name,
       absl::StrCat("'", parameters_.at(name), "' is not a whole number from ",
                    least, " to ", most));
  return std::nullopt;
}

std::optional<int64_t> ParameterReader::Bytes(const std::string& name) {
  return Parsed(name, ParseBytes);
}

std::optional<double> ParameterReader::Rate(const std::string& name) {
  return Parsed(name, ParseBytesPerSecond);
}

std::optional<absl::Duration> ParameterReader::Time(const std::string& name) {
  const std::optional<absl::Duration> time = Parsed(name, ParseTime);
  if (!time || *time >= absl::Microseconds(1)) return time;
  Fail(name, "must be above zero");
  return std::nullopt;
}

std::optional<int> ParameterReader::Choice(
    const std::string& name, const std::vector<std::string>& words) {
  if (!Has(name)) return std::nullopt;
  for (int i = 0; i < std::ssize(words); ++i) {
    if (absl::EqualsIgnoreCase(words[i], parameters_.at(name))) return i;
  }
  Fail(name, absl::StrCat("'", parameters_.at(name), "' is not one of ",
                          absl::StrJoin(words, ", ")));
  return std::nullopt;
}

PolicyOptions ParameterReader::Policy() {
  // The same limit as in `segue up`.
  constexpr int64_t kMaxBlockBytes = 16 << 20;
  const std::vector<std::string> names = PolicyNames();
  PolicyOptions options{
      .name = names[Choice("policy", names).value_or(0)],
      .block_bytes = Bytes("block-size").value_or(kDefaultBlockBytes),
      .survive = static_cast<Survive>(
          Choice("survive", {"none", "disk", "node"}).value_or(0))};
  if (options.block_bytes < kPageBytes ||
      options.block_bytes > kMaxBlockBytes ||
      options.block_bytes % kPageBytes != 0) {
    Fail("block-size",
         absl::StrCat("must be a multiple of ", FormatBytes(kPageBytes),
                      ", up to ", FormatBytes(kMaxBlockBytes)));
  }
  options.disk_model = Parsed("disk-model", LoadDiskModel)
                           .value_or(LoadDiskModel("reddy").value());
  // By default, each scheme delivers bytes as its paper assumes.
  options.whole_blocks = Choice("delivery", {"blocks", "bytes"})
                             .value_or(SchemeOf(options.name) ? 1 : 0) == 0;
  for (const PolicySetting& setting : PolicySettings()) {
    if (Has(setting.name) && setting.Tunes(options.name)) {
      options.settings[setting.name] = parameters_.at(setting.name);
    }
  }
  status_.Update(ParseTuning(options.settings).status());
  return options;
}

}  // namespace segue
