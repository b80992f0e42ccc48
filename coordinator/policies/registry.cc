#include "coordinator/policies/registry.h"

#include "absl/strings/str_cat.h"
#include "coordinator/policies/fifo_policy.h"
#include "coordinator/policies/segue_policy.h"

namespace segue {

absl::Span<const PolicySetting> PolicySettings() { return {}; }

absl::StatusOr<std::unique_ptr<Policy>> MakePolicy(
    const PolicyOptions& options) {
  if (options.name == "segue") return MakeSeguePolicy(options);
  if (options.name == "fifo") return MakeFifoPolicy(options);
  return absl::InvalidArgumentError(
      absl::StrCat("unknown policy '", options.name, "'"));
}

}  // namespace segue
