// The length of the ranges that nginx's viewers ask for.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "common/model/layout.h"

namespace segue::compare {

struct ReadSize {
  // Where the range that begins at `offset` in a clip ends. `first` means that
  // a jump has just landed there.
  int64_t RangeEnd(int64_t offset, bool first) const;
  // In the form that ParseReadSizes() takes.
  std::string Name() const;

  bool operator==(const ReadSize&) const = default;

  // The stripe unit: a block times a power of two.
  int64_t unit_bytes = kDefaultBlockBytes;
  // If set, the first range after a jump is no longer than this. nginx sends
  // nothing until a range has been read, so a short one shows a frame sooner,
  // and may cost a further seek.
  int64_t first_bytes = 0;
};

// Parses a list such as "1MiB,4MiB,4MiB:256KiB", in which the part after a
// colon is `first_bytes`.
absl::StatusOr<std::vector<ReadSize>> ParseReadSizes(absl::string_view text);

}  // namespace segue::compare
