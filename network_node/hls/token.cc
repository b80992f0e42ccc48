#include "network_node/hls/token.h"

#include "absl/strings/numbers.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"

namespace segue::hls {

std::string FormatToken(absl::Span<const int64_t> numbers) {
  return absl::StrJoin(numbers, "-");
}

absl::StatusOr<std::vector<int64_t>> ParseToken(
    absl::string_view token, absl::Span<const int64_t> largest) {
  const std::vector<absl::string_view> words = absl::StrSplit(token, '-');
  if (words.size() != largest.size()) return NoSuchPiece();
  std::vector<int64_t> numbers(words.size());
  for (size_t i = 0; i < words.size(); ++i) {
    if (!absl::SimpleAtoi(words[i], &numbers[i]) || numbers[i] > largest[i]) {
      return NoSuchPiece();
    }
  }
  return numbers;
}

absl::Status NoSuchPiece() {
  return absl::InvalidArgumentError(
      "the clip has no such piece; take its URL from a playlist");
}

}  // namespace segue::hls
