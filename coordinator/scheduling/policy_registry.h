// Creates scheduling policies by name, and lists the flags that tune them.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "absl/types/span.h"
#include "coordinator/scheduling/papers/sizing.h"
#include "coordinator/scheduling/policy.h"
#include "coordinator/scheduling/policy_options.h"

namespace segue {

std::vector<std::string> PolicyNames();

// Returns nullopt unless the policy serves its streams in cycles.
std::optional<Scheme> SchemeOf(absl::string_view policy);

// A flag that tunes some policies. `up`, `sim` and `plan` offer them all.
struct PolicySetting {
  bool Tunes(absl::string_view policy) const;

  const char* name;
  // Begins with the names of those policies and a colon.
  const char* help;
};
absl::Span<const PolicySetting> PolicySettings();

// Validates every setting, even those that only other policies use.
absl::StatusOr<std::unique_ptr<Policy>> MakePolicy(
    const PolicyOptions& options);

}  // namespace segue
