#include "tools/bench/compare/read_size.h"

#include <algorithm>
#include <bit>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "common/runtime/status.h"
#include "common/runtime/units.h"
#include "tools/bench/compare/disk_timeline.h"

namespace segue::compare {
namespace {

constexpr int64_t kMaxUnitBytes = 16 << 20;

absl::StatusOr<ReadSize> ParseReadSize(absl::string_view text) {
  const std::vector<absl::string_view> parts =
      absl::StrSplit(text, absl::MaxSplits(':', 1));
  ReadSize size;
  ASSIGN_OR_RETURN(size.unit_bytes, ParseBytes(parts[0]));
  if (size.unit_bytes < kDefaultBlockBytes || size.unit_bytes > kMaxUnitBytes ||
      !std::has_single_bit(static_cast<uint64_t>(size.unit_bytes))) {
    return absl::InvalidArgumentError(absl::StrCat(
        "'", parts[0], "' is not a power of two from 256KiB to 16MiB"));
  }
  if (parts.size() == 1) return size;
  ASSIGN_OR_RETURN(size.first_bytes, ParseBytes(parts[1]));
  // The disks would take a longer range for the start of a whole unit's read.
  if (size.first_bytes == 0 || size.first_bytes % kDefaultBlockBytes != 0 ||
      size.first_bytes >= std::min(size.unit_bytes, kFusePieceBytes)) {
    return absl::InvalidArgumentError(
        absl::StrCat("in '", text,
                     "', the first range must be 256KiB, 512KiB or 768KiB, and "
                     "shorter than the read size"));
  }
  return size;
}

}  // namespace

int64_t ReadSize::RangeEnd(int64_t offset, bool first) const {
  const int64_t end = (offset / unit_bytes + 1) * unit_bytes;
  return first && first_bytes > 0 ? std::min(end, offset + first_bytes) : end;
}

std::string ReadSize::Name() const {
  std::string name = FormatBytes(unit_bytes);
  if (first_bytes > 0) absl::StrAppend(&name, ":", FormatBytes(first_bytes));
  return absl::StrReplaceAll(name, {{" ", ""}});
}

absl::StatusOr<std::vector<ReadSize>> ParseReadSizes(absl::string_view text) {
  std::vector<ReadSize> sizes;
  for (absl::string_view item : absl::StrSplit(text, ',')) {
    ASSIGN_OR_RETURN(const ReadSize size, ParseReadSize(item));
    if (std::ranges::count(sizes, size) > 0) {
      return absl::InvalidArgumentError(
          absl::StrCat(size.Name(), " is named twice"));
    }
    sizes.push_back(size);
  }
  return sizes;
}

}  // namespace segue::compare
