// The numbers in the URI of a segment that is made as it is sent. Their format
// may change between releases.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "absl/types/span.h"

namespace segue::hls {

// In ticks or microseconds: far beyond any playlist's length, and far below
// overflow.
inline constexpr int64_t kMaxTokenTime = int64_t{1} << 48;
inline constexpr int64_t kMaxSilenceRate = 96000;
inline constexpr int64_t kMaxSilenceChannels = 6;

std::string FormatToken(absl::Span<const int64_t> numbers);

// Returns one number for each of `largest`, from 0 to that, or NoSuchPiece().
absl::StatusOr<std::vector<int64_t>> ParseToken(
    absl::string_view token, absl::Span<const int64_t> largest);

absl::Status NoSuchPiece();

}  // namespace segue::hls
