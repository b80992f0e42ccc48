// A link's rate over time, from a file of "milliseconds kb/s" lines.
#pragma once

#include <cstdint>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "absl/time/time.h"

namespace segue {

// The trace repeats for ever. Times count from its start.
class RateTrace {
 public:
  // Skips empty lines and comments, which begin with '#'. An error names its
  // line.
  static absl::StatusOr<RateTrace> Parse(absl::string_view text);

  // When the last of `bytes` has left, if sending begins at `start`.
  absl::Duration FinishTime(absl::Duration start, int64_t bytes) const;

 private:
  // One line of the trace. Its totals include all the lines before it.
  struct Step {
    double end_ms = 0;
    double total_bytes = 0;
    double bytes_per_ms = 0;
  };

  explicit RateTrace(std::vector<Step> steps) : steps_(std::move(steps)) {}

  std::vector<Step> steps_;
};

}  // namespace segue
