// Parses and formats numbers, sizes, rates and times, as people write them.
//
// Every parser takes a decimal point or comma, thousands separators, an
// exponent and a space before the unit. Negative values are refused, and so is
// anything with two readings, such as "1,500": the error says how to write it.
#pragma once

#include <cstdint>
#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "absl/time/time.h"

namespace segue {

// "0.8", "0,8", "1e6", "1,000,000", "80%".
absl::StatusOr<double> ParseNumber(absl::string_view text);

// "4 GB" is decimal; "256KiB" and a bare "256K" are binary; "4096" is bytes.
absl::StatusOr<int64_t> ParseBytes(absl::string_view text);

// "1.5Mbps", "768 kb/s", "200KiB/s", "14 MB/s": b is bits and B is bytes. The
// unit is required, and the rate is above zero.
absl::StatusOr<double> ParseBytesPerSecond(absl::string_view text);

// "12.5" (seconds), "1:02:03.5", "250ms", "2 min", "1h30m".
absl::StatusOr<absl::Duration> ParseTime(absl::string_view text);

// Three digits or so, in a form that the parsers take back. Binary units are
// used where they are exact: "256 KiB", but "2.69 MB".
std::string FormatBytes(int64_t bytes);
// "200 KiB/s" where that is exact, otherwise in bits: "1.5 Mb/s".
std::string FormatRate(double bytes_per_second);
// "183 ms", "6.46 s".
std::string FormatTime(absl::Duration time);

}  // namespace segue
