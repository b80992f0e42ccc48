// The clips, and parts of clips, that a playlist's URL asks for.
#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "common/http/message.h"

namespace segue::http {

inline constexpr size_t kMaxStitchedParts = 100;

struct StitchedPart {
  std::string clip;
  absl::Duration from;
  absl::Duration until = absl::InfiniteDuration();
};

// Each `clip` begins a part, which a `from` and an `until` after it may trim:
// "clip=a&until=5&clip=b&from=10". Other parameters are left alone.
absl::StatusOr<std::vector<StitchedPart>> ParseStitch(const Fields& query);

// Returns "?a=1&b=2", or nothing for an empty query.
std::string FormatQuery(const Fields& query);

}  // namespace segue::http
