// Finds MP4 boxes. Any bytes are safe to pass.
#pragma once

#include <cstdint>
#include <initializer_list>
#include <optional>
#include <string>
#include <vector>

#include "absl/strings/string_view.h"

namespace segue::packager {

inline constexpr int64_t kMaxBoxHeaderBytes = 16;

struct BoxHeader {
  std::string type;
  int64_t header_bytes = 0;
  // With the header. May be more than there is.
  int64_t bytes = 0;
};

// `remaining` counts from the box's start to the end of what contains it.
std::optional<BoxHeader> ReadBoxHeader(absl::string_view bytes,
                                       int64_t remaining);

// Views into the bytes that it was found in.
struct Box {
  absl::string_view type;
  absl::string_view contents;
  absl::string_view whole;
};

// The boxes that follow one another in `bytes`, up to the first broken one.
std::vector<Box> SplitBoxes(absl::string_view bytes);

// The contents of the first box of each type in turn, each inside the last.
// Empty if there is none.
absl::string_view FindBox(absl::string_view bytes,
                          std::initializer_list<absl::string_view> path);

}  // namespace segue::packager
