// A CSV file of timed jumps.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "absl/time/time.h"

namespace segue {

struct ScriptedJump {
  int line = 0;
  // From the start of the measurement.
  absl::Duration time;
  // Numbered from 0 in the order in which the file first names them. Without a
  // viewer column, the jumps go to the viewers in turn.
  std::optional<int> viewer;
  std::string clip;
  absl::Duration at;
};

// The columns are time, viewer, clip and at; viewer and at may be left out. A
// header may name them, in any order. It may name others too, which are passed
// over and reported to `notify`. The result is in order of time.
absl::StatusOr<std::vector<ScriptedJump>> ParseJumpScript(
    absl::string_view text,
    const std::function<void(const std::string&)>& notify = {});

}  // namespace segue
