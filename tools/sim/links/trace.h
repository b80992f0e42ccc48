// A link's rate over time, read from a file or made up from a seed.
#pragma once

#include <cstdint>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace segue::links {

struct TraceStep {
  double seconds = 0;
  double bytes_per_second = 0;
};

// Never empty. It repeats after its last step.
using Trace = std::vector<TraceStep>;

// Each line is "MILLISECONDS KILOBITS_PER_SECOND". Blank lines are skipped.
absl::StatusOr<Trace> ParseTrace(absl::string_view text);

// A commute at around 1.3 Mb/s, with slow spells and short outages.
Trace Synthetic3g(uint64_t seed);
// A journey at around 22 Mb/s, with slow spells and outages of several seconds.
Trace Synthetic4g(uint64_t seed);
// From 20 to 40 Mb/s, with an outage of 1.5 s every 7 to 15 s.
Trace SyntheticWifi(uint64_t seed);

}  // namespace segue::links
