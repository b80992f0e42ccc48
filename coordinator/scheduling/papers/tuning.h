// Parses and validates the settings of the papers' policies.
#pragma once

#include <map>
#include <optional>
#include <string>

#include "absl/status/statusor.h"

namespace segue {

// PolicySettings() in policy_registry.cc has the help text of each field.
struct Tuning {
  enum class Moves { kNone, kBackward, kBoth };
  enum class Prebuffer { kNone, kSimple, kIncremental };

  // The base rate, which one slot carries. A faster clip takes several slots.
  double bytes_per_second = 200 * 1024;
  // The streams on each disk. If 0, SizeCycle() chooses.
  int streams = 0;

  // For reddy. The numbers count slots.
  Moves moves = Moves::kBoth;
  bool forward_always = true;
  int latency_target = 5;
  std::optional<int> slack;
  std::optional<int> safe_slack;

  // For 2db.
  std::optional<int> cushion;

  // For bubbleup.
  int fast_scans = 0;
  int trade = 0;
  bool per_request_bumps = false;

  // For fixed-stretch, sweep and gss. With 0 groups, the best count is chosen.
  bool shared_buffers = true;
  int partitions = 1;
  int groups = 0;

  // For adaptive-cycle.
  Prebuffer prebuffer = Prebuffer::kSimple;
  double busy_share = 0.9;
};

// `settings` is keyed by flag name without the dashes. An error names the flag.
absl::StatusOr<Tuning> ParseTuning(
    const std::map<std::string, std::string>& settings);

}  // namespace segue
