// Parses the flags of one run of `sim` or `plan`. They are kept as text until
// then, so that --sweep can vary any of them.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "absl/time/time.h"
#include "coordinator/scheduling/policy_options.h"

namespace segue {

// Unparsed values, by flag name without the dashes.
using Parameters = std::map<std::string, std::string>;

// Each getter returns nullopt for a parameter that is absent or invalid.
// status() has the first error, with its flag's name.
class ParameterReader {
 public:
  explicit ParameterReader(Parameters parameters)
      : parameters_(std::move(parameters)) {}

  bool Has(const std::string& name) const { return parameters_.contains(name); }

  std::optional<double> Number(const std::string& name, double least,
                               double most);
  std::optional<int64_t> Count(const std::string& name, int64_t least,
                               int64_t most);
  std::optional<int64_t> Bytes(const std::string& name);
  std::optional<double> Rate(const std::string& name);
  // The time must be above zero.
  std::optional<absl::Duration> Time(const std::string& name);
  // Returns the value's index in `words`.
  std::optional<int> Choice(const std::string& name,
                            const std::vector<std::string>& words);

  // Reads --policy, --disk-model, --block-size, --survive, --delivery and the
  // policy's settings.
  PolicyOptions Policy();

  void Fail(const std::string& name, absl::string_view why);
  const absl::Status& status() const { return status_; }

 private:
  template <typename Value>
  std::optional<Value> Parsed(
      const std::string& name,
      absl::StatusOr<Value> (*parse)(absl::string_view));

  Parameters parameters_;
  absl::Status status_;
};

}  // namespace segue
