// The sizes that make up a jump's wait under StreamContract::long_reads. The
// simulator and the planner share them.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "absl/time/time.h"
#include "common/model/disk_model.h"
#include "common/model/layout.h"
#include "common/model/stream_contract.h"
#include "coordinator/scheduling/policy_options.h"

namespace segue {

// Whether the policy gives clips a stripe unit that suits the drive.
inline bool ReadsStripeUnits(const PolicyOptions& policy) {
  return policy.name == "segue" || policy.name == "fifo";
}

// A viewer shows a picture once it holds this much.
inline int64_t KeyframeBytes(double bytes_per_second) {
  constexpr double kKeyframeSeconds = 0.24;
  return std::max<int64_t>(1,
                           std::llround(kKeyframeSeconds * bytes_per_second));
}

// A viewer plays once it holds this much. As in the bench, it is at least a
// block's length.
inline int64_t OpeningBytes(const StreamContract& contract, int64_t block_bytes,
                            double bytes_per_second) {
  const int64_t opening =
      std::llround(absl::ToDoubleSeconds(contract.opening) * bytes_per_second);
  return std::max({block_bytes, opening, KeyframeBytes(bytes_per_second)});
}

}  // namespace segue
