// Policies by name.
#pragma once

#include <memory>

#include "absl/status/statusor.h"
#include "absl/types/span.h"
#include "coordinator/policies/options.h"
#include "coordinator/policies/policy.h"

namespace segue {

// A flag that tunes some policies. `up` and `sim` offer them all.
struct PolicySetting {
  const char* name;
  const char* help;
};
absl::Span<const PolicySetting> PolicySettings();

absl::StatusOr<std::unique_ptr<Policy>> MakePolicy(
    const PolicyOptions& options);

}  // namespace segue
