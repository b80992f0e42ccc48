#include "common/model/read_cost.h"

#include <algorithm>

namespace segue {
namespace {

// A unit takes up to this many times as long to transfer as to begin.
constexpr double kTransferOverStart = 2;
// The messages around a read cost processor time, even on a drive that does not
// seek.
constexpr absl::Duration kMessageTime = absl::Milliseconds(1);
constexpr double kMaxStripeBytes = 4 << 20;
constexpr double kMaxStripeSeconds = 6;
constexpr int64_t kFewestUnits = 8;

int64_t WholeBlocks(double bytes, int64_t block_bytes) {
  return std::max<int64_t>(1, static_cast<int64_t>(bytes) / block_bytes) *
         block_bytes;
}

}  // namespace

ReadCost MeanCost(absl::Span<const ReadCost> disks) {
  double reads_per_second = 0;
  double positioning = 0;
  for (const ReadCost& disk : disks) {
    const double speed = 1 / absl::ToDoubleSeconds(disk.block_time);
    reads_per_second += speed;
    positioning += speed * disk.seek_share;
  }
  if (reads_per_second == 0) return disks.front();
  return {absl::Seconds(static_cast<double>(disks.size()) / reads_per_second),
          positioning / reads_per_second, disks.front().block_bytes};
}

int64_t LongestStripeBytes(const ReadCost& disk) {
  if (disk.block_time == absl::InfiniteDuration()) return disk.block_bytes;
  const double blocks =
      kTransferOverStart *
      absl::FDivDuration(disk.positioning() + kMessageTime,
                         disk.block_time - disk.positioning());
  return WholeBlocks(
      std::min(kMaxStripeBytes, blocks * static_cast<double>(disk.block_bytes)),
      disk.block_bytes);
}

int64_t ChooseStripeBytes(const ReadCost& disk, double bytes_per_second) {
  return WholeBlocks(std::min(static_cast<double>(LongestStripeBytes(disk)),
                              bytes_per_second * kMaxStripeSeconds),
                     disk.block_bytes);
}

int64_t FitStripeToClip(int64_t stripe_bytes, int64_t clip_bytes, int64_t disks,
                        int64_t block_bytes) {
  const int64_t blocks =
      clip_bytes / std::min(kFewestUnits, disks) / block_bytes;
  return std::min(stripe_bytes, std::max<int64_t>(1, blocks) * block_bytes);
}

Layout RenditionLayout(Layout layout, double bytes_per_second) {
  const int64_t unit = layout.read_bytes();
  int64_t read = WholeBlocks(
      std::min(static_cast<double>(unit), bytes_per_second * kMaxStripeSeconds),
      layout.block_bytes);
  while (unit % read != 0) read -= layout.block_bytes;
  layout.longest_read_bytes = read;
  return layout;
}

}  // namespace segue
