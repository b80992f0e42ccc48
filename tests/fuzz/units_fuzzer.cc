// Numbers, sizes, rates and times.

#include <cmath>

#include "common/runtime/status.h"
#include "common/runtime/units.h"
#include "tests/fuzz/fuzz_target.h"

namespace segue {

void Fuzz(absl::string_view input) {
  if (const auto number = ParseNumber(input); number.ok()) {
    SEGUE_CHECK(std::isfinite(*number) && *number >= 0);
  }
  if (const auto bytes = ParseBytes(input); bytes.ok()) {
    SEGUE_CHECK(*bytes >= 0);
    SEGUE_CHECK(ParseBytes(FormatBytes(*bytes)).ok());
  }
  if (const auto rate = ParseBytesPerSecond(input); rate.ok()) {
    SEGUE_CHECK(std::isfinite(*rate) && *rate > 0);
    SEGUE_CHECK(ParseBytesPerSecond(FormatRate(*rate)).ok());
  }
  if (const auto time = ParseTime(input); time.ok()) {
    SEGUE_CHECK(*time >= absl::ZeroDuration());
    SEGUE_CHECK(*time < absl::InfiniteDuration());
    SEGUE_CHECK(ParseTime(FormatTime(*time)).ok());
  }
}

}  // namespace segue
