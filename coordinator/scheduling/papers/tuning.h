// The settings of the papers' policies, parsed and checked.
#pragma once

#include <map>
#include <optional>
#include <string>

#include "absl/status/statusor.h"

namespace segue {

// The registry has each setting's help text.
struct Tuning {
  enum class Moves { kNone, kBackward, kBoth };
  enum class Prebuffer { kNone, kSimple, kIncremental };

  // What slots are sized for. A faster clip takes several.
  double bytes_per_second = 200 * 1024;
  // On each disk. 0 leaves it to the sizing.
  int streams = 0;

  // reddy; all in slots.
  Moves moves = Moves::kBoth;
  bool forward_always = true;
  int latency_target = 5;
  std::optional<int> slack;
  std::optional<int> safe_slack;

  // 2db.
  std::optional<int> cushion;

  // bubbleup.
  int fast_scans = 0;
  int trade = 0;
  bool per_request_bumps = false;

  // fixed-stretch, sweep and gss. 0 groups picks the best count.
  bool shared_buffers = true;
  int partitions = 1;
  int groups = 0;

  // adaptive-cycle.
  Prebuffer prebuffer = Prebuffer::kSimple;
  double busy_share = 0.9;
};

// Errors name the flag.
absl::StatusOr<Tuning> ParseTuning(
    const std::map<std::string, std::string>& settings);

}  // namespace segue
