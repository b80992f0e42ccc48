// Chooses how many clips a latency comparison plays, and how long they are.
#pragma once

#include <cstdint>

#include "absl/status/statusor.h"

namespace segue::compare {

struct LibrarySize {
  int64_t clips = 0;
  int64_t blocks_per_clip = 0;
};

// Each clip covers the disks evenly, is long enough for Segue to give it a unit
// of `stripe_bytes`, and is a whole number of nginx's longest reads. `copies`
// counts the replicas of all the servers that are set up at once, which the
// disks keep in memory.
absl::StatusOr<LibrarySize> ChooseLibrarySize(int disks, int64_t stripe_bytes,
                                              int64_t longest_read_bytes,
                                              int copies);

}  // namespace segue::compare
