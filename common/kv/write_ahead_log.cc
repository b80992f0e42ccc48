#include "common/kv/write_ahead_log.h"

#include <bit>
#include <cstdint>
#include <filesystem>
#include <map>
#include <optional>
#include <system_error>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "common/kv/little_endian.h"
#include "common/runtime/crc32c.h"
#include "common/runtime/file.h"
#include "common/runtime/status.h"

namespace segue {
namespace {

// A log is a series of blocks, and a write is one or more fragments, none of
// which crosses a block's end. A fragment's header has a checksum (4 bytes),
// the length of its payload (2) and its type (1).
constexpr size_t kBlockBytes = 32 << 10;
constexpr size_t kHeaderBytes = 7;
constexpr uint32_t kWholeWrite = 1;
constexpr uint32_t kFirstFragment = 2;
constexpr uint32_t kLastFragment = 4;
// RocksDB begins a new log with an empty write when it discards a torn one.
constexpr size_t kEmptyWriteBytes = kHeaderBytes + 12;

struct Fragment {
  size_t end = 0;
  bool begins_write = false;
};

// Returns nullopt unless an undamaged fragment begins at `offset`.
std::optional<Fragment> FragmentAt(absl::string_view log, size_t offset) {
  const absl::string_view rest =
      log.substr(offset, kBlockBytes - offset % kBlockBytes);
  if (rest.size() < kHeaderBytes) return std::nullopt;
  const size_t length = LittleEndian(rest.substr(4, 2));
  const uint64_t type = LittleEndian(rest.substr(6, 1));
  if (type < kWholeWrite || type > kLastFragment ||
      length > rest.size() - kHeaderBytes) {
    return std::nullopt;
  }
  // The checksum covers the type and the payload, and is stored masked.
  const uint32_t masked =
      std::rotr(Crc32c(rest.substr(6, 1 + length)), 15) + 0xa282ead8U;
  if (masked != LittleEndian(rest.substr(0, 4))) return std::nullopt;
  return Fragment{offset + kHeaderBytes + length, type <= kFirstFragment};
}

std::optional<size_t> FindDamage(absl::string_view log) {
  for (size_t offset = 0; offset < log.size();) {
    const size_t left_in_block = kBlockBytes - offset % kBlockBytes;
    if (left_in_block < kHeaderBytes) {
      offset += left_in_block;
    } else if (const auto fragment = FragmentAt(log, offset)) {
      offset = fragment->end;
    } else {
      return offset;
    }
  }
  return std::nullopt;
}

// Tries every offset, since the damage may have hit a fragment's length.
bool AnyWriteBeginsAfter(absl::string_view log, size_t offset) {
  while (++offset < log.size()) {
    const std::optional<Fragment> fragment = FragmentAt(log, offset);
    if (fragment.has_value() && fragment->begins_write) return true;
  }
  return false;
}

}  // namespace

absl::StatusOr<bool> LogEndsInTornWrite(const std::string& folder) {
  std::map<uint64_t, std::string> oldest_first;
  std::error_code error;
  for (std::filesystem::directory_iterator at(folder, error), end;
       !error && at != end; at.increment(error)) {
    uint64_t number = 0;
    if (at->path().extension() == ".log" &&
        absl::SimpleAtoi(at->path().stem().string(), &number)) {
      oldest_first[number] = at->path().string();
    }
  }
  if (error) {
    return absl::InternalError(absl::StrCat(folder, ": ", error.message()));
  }
  bool torn = false;
  bool newer_log_follows = false;
  for (const auto& [number, path] : oldest_first) {
    ASSIGN_OR_RETURN(const std::string log, ReadFile(path));
    newer_log_follows |= torn && log.size() > kEmptyWriteBytes;
    const std::optional<size_t> damage = FindDamage(log);
    if (!damage.has_value()) continue;
    if (AnyWriteBeginsAfter(log, *damage)) {
      return absl::DataLossError(
          absl::StrCat(path, " is damaged at byte ", *damage,
                       ", before writes that were acknowledged"));
    }
    torn = true;
  }
  // Only RocksDB knows whether an older log is still needed, so it must judge.
  return torn && !newer_log_follows;
}

}  // namespace segue
