// Parses MP4 box headers. Malformed input is safe to pass.
#pragma once

#include <cstdint>
#include <initializer_list>
#include <optional>
#include <string>
#include <vector>

#include "absl/strings/string_view.h"

namespace segue::mp4 {

inline constexpr int64_t kMaxBoxHeaderBytes = 16;

struct BoxHeader {
  std::string type;
  int64_t header_bytes = 0;
  // The declared size, header included. It may exceed the bytes available.
  int64_t bytes = 0;
};

// `remaining` counts from the box's start to the end of what contains it.
std::optional<BoxHeader> ReadBoxHeader(absl::string_view bytes,
                                       int64_t remaining);

// Points into the parsed bytes, which must outlive it.
struct Box {
  absl::string_view type;
  absl::string_view contents;
  absl::string_view whole;
};

// The boxes that follow one another in `bytes`, up to the first broken one.
std::vector<Box> SplitBoxes(absl::string_view bytes);

// Returns the contents of the first box at `path`, such as {"moov", "trak"}, or
// an empty view if there is no such box.
absl::string_view FindBox(absl::string_view bytes,
                          std::initializer_list<absl::string_view> path);

}  // namespace segue::mp4
