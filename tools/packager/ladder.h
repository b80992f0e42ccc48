// Chooses the sizes and rates of a clip's lower renditions.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace segue::packager {

struct Rung {
  // As a user writes it: "360p:800k".
  std::string Name() const;

  // The picture's shorter side, which for a portrait video is its width.
  int height = 0;
  // Of the video alone. In a request, 0 leaves the choice to PlanLadder().
  int64_t bits_per_second = 0;

  bool operator==(const Rung&) const = default;
};

struct LadderRequest {
  bool empty() const { return !automatic && rungs.empty(); }

  bool automatic = false;
  std::vector<Rung> rungs;
};

// Takes "auto", "none", or a list such as "720p:3M,360p:800k,240p".
absl::StatusOr<LadderRequest> ParseLadder(absl::string_view text);

// Returns the rungs below `source`, by falling rate and with none taller than
// the one before. Adds a line to `notices` for each that it leaves out.
std::vector<Rung> PlanLadder(const LadderRequest& request, const Rung& source,
                             std::vector<std::string>& notices);

}  // namespace segue::packager
