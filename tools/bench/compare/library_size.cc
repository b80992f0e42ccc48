#include "tools/bench/compare/library_size.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "common/model/layout.h"
#include "common/runtime/units.h"

namespace segue::compare {
namespace {

constexpr int64_t kMaxClips = 16;
constexpr int64_t kLeastClips = 2;
// Of each clip, when every read is one block.
constexpr int64_t kBlocksPerDisk = 4;
constexpr int64_t kUnitsForFullStripe = 8;
constexpr int64_t kMemoryBytes = int64_t{1536} << 20;

int64_t RoundUp(int64_t value, int64_t step) {
  return (value + step - 1) / step * step;
}

}  // namespace

absl::StatusOr<LibrarySize> ChooseLibrarySize(int disks, int64_t stripe_bytes,
                                              int64_t longest_read_bytes,
                                              int copies) {
  const int64_t unit = std::max(stripe_bytes, longest_read_bytes);
  if (unit == kDefaultBlockBytes) {
    return LibrarySize{std::min<int64_t>(kMaxClips, disks),
                       kBlocksPerDisk * disks};
  }
  const int64_t bytes =
      RoundUp(RoundUp(kUnitsForFullStripe, disks) * unit, longest_read_bytes);
  const int64_t clips = std::min(kMaxClips, kMemoryBytes / (bytes * copies));
  if (clips < kLeastClips) {
    return absl::InvalidArgumentError(absl::StrCat(
        "the clips would take ", FormatBytes(kLeastClips * bytes * copies),
        " of memory; use --in-turn, fewer --disks or shorter --read-sizes"));
  }
  return LibrarySize{clips, bytes / kDefaultBlockBytes};
}

}  // namespace segue::compare
