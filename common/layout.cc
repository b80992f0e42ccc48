#include "common/layout.h"

#include <algorithm>

namespace segue {
namespace {

// SplitMix64's finaliser, scaled to [0, 1).
double Scatter(uint64_t seed, int64_t number) {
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

Copies Layout::Locate(int64_t offset, int64_t length) const {
  Copies found;
  if (offset < 0 || length <= 0 || length > bytes - offset) return found;
  for (int64_t chunk = offset / stride_bytes();
       chunk >= 0 && ChunkStart(chunk) + chunk_bytes >= offset + length;
       --chunk) {
    for (DiskId disk : DisksOf(chunk)) found.push_back({disk, chunk});
  }
  return found;
}

double Layout::ArmPosition(int64_t chunk, int64_t offset) const {
  if (zones == 0) return Scatter(seed, chunk);
  const int64_t block = offset / block_bytes;
  const auto zone = static_cast<double>((seed % zones + block) % zones);
  return (zone + Scatter(seed, block)) / zones;
}

}  // namespace segue
