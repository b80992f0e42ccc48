// The default policy. docs/scheduler.md explains it.
#pragma once

#include <memory>

#include "coordinator/policies/options.h"
#include "coordinator/policies/policy.h"

namespace segue {

// Its times, which follow from how long one read takes.
struct SegueTiming {
  explicit SegueTiming(absl::Duration read_time);

  absl::Duration slot;
  // A read's last slot ends this long before it plays.
  absl::Duration margin;
  Terms terms;
};

std::unique_ptr<Policy> MakeSeguePolicy(const PolicyOptions& options);

}  // namespace segue
