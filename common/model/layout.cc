#include "common/model/layout.h"

#include <algorithm>

namespace segue {
namespace {

// A longer chunk, as the overlapping layout may have, is read block by block.
constexpr int64_t kLongestReadChunkBytes = 4 << 20;
// A first read covers the read-ahead and a little more. It is cut short only if
// that leaves enough to be worth a seek.
constexpr double kFirstReadSeconds = 2;
constexpr double kShortestRestSeconds = 1;

// SplitMix64's finaliser, scaled to [0, 1).
double HashToUnitInterval(uint64_t seed, int64_t number) {
  uint64_t x = seed + 0x9e3779b97f4a7c15 * static_cast<uint64_t>(number + 1);
  x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9;
  x = (x ^ (x >> 27)) * 0x94d049bb133111eb;
  return static_cast<double>((x ^ (x >> 31)) >> 11) * 0x1p-53;
}

}  // namespace

int64_t Layout::ChunkLength(int64_t chunk) const {
  return std::min(chunk_bytes, bytes - ChunkStart(chunk));
}

absl::Span<const DiskId> Layout::DisksOf(int64_t chunk) const {
  return absl::MakeConstSpan(disks).subspan(chunk % row_count() * copies,
                                            copies);
}

int64_t Layout::read_bytes() const {
  const bool stripe = overlap_bytes == 0 && segment_bytes == 0 && zones == 0 &&
                      chunk_bytes % block_bytes == 0;
  if (!stripe || chunk_bytes > kLongestReadChunkBytes) return block_bytes;
  return longest_read_bytes > 0 ? longest_read_bytes : chunk_bytes;
}

int64_t Layout::ReadEnd(int64_t offset) const {
  return std::min(bytes, (offset / read_bytes() + 1) * read_bytes());
}

int64_t Layout::FirstReadEnd(int64_t offset, double bytes_per_second) const {
  const auto bytes_in = [bytes_per_second](double seconds) {
    return static_cast<int64_t>(
        std::min<double>(bytes_per_second * seconds, kMaxReadBytes));
  };
  const int64_t whole = ReadEnd(offset);
  const int64_t cut =
      ((offset + bytes_in(kFirstReadSeconds)) / block_bytes + 1) * block_bytes;
  return whole - cut > bytes_in(kShortestRestSeconds) ? cut : whole;
}

std::vector<int64_t> Layout::ChunksOn(DiskId disk) const {
  std::vector<int64_t> chunks;
  for (int64_t row = 0; row < row_count(); ++row) {
    if (!Holds(disk, row)) continue;
    for (int64_t chunk = row; chunk < chunk_count(); chunk += row_count()) {
      chunks.push_back(chunk);
    }
  }
  std::sort(chunks.begin(), chunks.end());
  return chunks;
}

bool Layout::Holds(DiskId disk, int64_t chunk) const {
  const absl::Span<const DiskId> row = DisksOf(chunk);
  return std::find(row.begin(), row.end(), disk) != row.end();
}

std::vector<DiskId> Layout::AllDisks() const {
  std::vector<DiskId> all = disks;
  std::sort(all.begin(), all.end());
  all.erase(std::unique(all.begin(), all.end()), all.end());
  return all;
}

Copies Layout::Locate(int64_t offset, int64_t length) const {
  Copies found;
  if (offset < 0 || length <= 0 || length > bytes - offset) return found;
  for (int64_t chunk = offset / stride_bytes();
       chunk >= 0 && ChunkStart(chunk) + chunk_bytes >= offset + length;
       --chunk) {
    const absl::Span<const DiskId> row = DisksOf(chunk);
    for (const DiskId* disk = row.begin(); disk != row.end(); ++disk) {
      if (std::find(row.begin(), disk, *disk) == disk) {
        found.push_back({*disk, chunk});
      }
    }
  }
  return found;
}

double Layout::ArmPosition(int64_t chunk, int64_t offset) const {
  if (zones == 0) return HashToUnitInterval(seed, chunk);
  const int64_t block = offset / block_bytes;
  const auto zone = static_cast<double>((seed % zones + block) % zones);
  return (zone + HashToUnitInterval(seed, block)) / zones;
}

}  // namespace segue
