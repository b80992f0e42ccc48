#include "common/model/clip_summary.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"

namespace segue {
namespace {

constexpr int64_t kMaxPartBytes = int64_t{1} << 40;
// A clip has at most this many bytes, so no sum of offsets and sizes overflows.
constexpr int64_t kMaxOffset = int64_t{1} << 42;

bool HasSizes(const v1::ClipSummary& summary) {
  const auto in_range = [](int64_t bytes, int64_t least) {
    return bytes >= least && bytes <= kMaxPartBytes;
  };
  return in_range(summary.video_bytes(), 1) &&
         in_range(summary.index_bytes(), 1) &&
         in_range(summary.poster_bytes(), 0);
}

bool HasRates(const v1::ClipSummary& summary) {
  return summary.duration_us() > 0 &&
         std::isfinite(summary.peak_bytes_per_second()) &&
         summary.peak_bytes_per_second() > 0 &&
         std::isfinite(summary.sustained_bytes_per_second());
}

int64_t OwnBytes(const v1::ClipSummary& summary) {
  return summary.video_bytes() + summary.index_bytes() + summary.poster_bytes();
}

absl::Status WrongSummary() {
  return absl::InvalidArgumentError(
      "the clip's sizes, length or rate are wrong");
}

}  // namespace

absl::Status CheckRenditions(const v1::ClipSummary& summary,
                             int64_t block_bytes) {
  if (!HasSizes(summary)) return WrongSummary();
  if (summary.renditions_size() > kMaxLowerRenditions) {
    return absl::InvalidArgumentError(absl::StrCat(
        "a clip may have at most ", kMaxLowerRenditions, " lower renditions"));
  }
  int64_t end = OwnBytes(summary);
  for (int number = 1; number <= summary.renditions_size(); ++number) {
    const auto refuse = [number](absl::string_view why) {
      return absl::InvalidArgumentError(
          absl::StrCat("rendition ", number, " ", why));
    };
    const v1::ClipSummary& lower = RenditionSummary(summary, number);
    const int64_t offset = RenditionOffset(summary, number);
    if (!HasSizes(lower) || !HasRates(lower)) {
      return refuse("has a wrong size, length or rate");
    }
    if (lower.poster_bytes() != 0 || lower.renditions_size() != 0) {
      return refuse("has a poster or renditions of its own");
    }
    if (offset < end) return refuse("begins before the one above it ends");
    if (offset > kMaxOffset) return refuse("begins beyond any clip's end");
    if (offset % block_bytes != 0) {
      return refuse("does not begin at the start of a block");
    }
    end = offset + OwnBytes(lower);
  }
  return absl::OkStatus();
}

absl::Status CheckSummary(const v1::ClipSummary& summary, int64_t block_bytes) {
  return HasRates(summary) ? CheckRenditions(summary, block_bytes)
                           : WrongSummary();
}

int64_t StoredBytes(const v1::ClipSummary& summary) {
  const int last = summary.renditions_size();
  return RenditionOffset(summary, last) +
         OwnBytes(RenditionSummary(summary, last));
}

const v1::ClipSummary& RenditionSummary(const v1::ClipSummary& summary,
                                        int number) {
  return number == 0 ? summary : summary.renditions(number - 1).summary();
}

int64_t RenditionOffset(const v1::ClipSummary& summary, int number) {
  return number == 0 ? 0 : summary.renditions(number - 1).offset();
}

int64_t MeanBitsPerSecond(const v1::ClipSummary& summary) {
  return std::llround(
      8e6 * static_cast<double>(summary.video_bytes()) /
      static_cast<double>(std::max<int64_t>(1, summary.duration_us())));
}

}  // namespace segue
