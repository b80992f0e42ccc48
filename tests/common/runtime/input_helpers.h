// Helpers for the tests of parsers.
#pragma once

#include <gtest/gtest.h>

#include "absl/status/statusor.h"
#include "absl/strings/match.h"

namespace segue {

template <typename Value>
testing::AssertionResult Refuses(const absl::StatusOr<Value>& result,
                                 absl::string_view cause) {
  if (!result.ok() && absl::StrContains(result.status().message(), cause)) {
    return testing::AssertionSuccess();
  }
  return testing::AssertionFailure() << result.status();
}

inline std::string Utf16(absl::string_view ascii, bool little_endian,
                         bool marked) {
  std::string bytes = !marked ? "" : little_endian ? "\xff\xfe" : "\xfe\xff";
  for (char c : ascii)
    bytes += little_endian ? std::string{c, 0} : std::string{0, c};
  return bytes;
}

}  // namespace segue
