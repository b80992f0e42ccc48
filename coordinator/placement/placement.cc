#include "coordinator/placement/placement.h"

#include <algorithm>
#include <map>
#include <random>
#include <tuple>
#include <vector>

#include "absl/strings/str_cat.h"
#include "coordinator/placement/failover_load.h"

namespace segue {
namespace {

// A table repeats after about this many rows, and never before this many laps
// of the disks.
constexpr int64_t kRows = 1024;
constexpr int64_t kMinLaps = 8;

// Orders the disks: every node's first disk, then every node's second, and so
// on.
std::vector<DiskLocation> Interleave(absl::Span<const DiskLocation> disks) {
  std::map<NodeId, int> seen;
  std::map<std::tuple<int, NodeId>, DiskLocation> ordered;
  for (const DiskLocation& disk : disks) {
    ordered[{seen[disk.node]++, disk.node}] = disk;
  }
  std::vector<DiskLocation> ring;
  ring.reserve(ordered.size());
  for (const auto& [rank, disk] : ordered) ring.push_back(disk);
  return ring;
}

// Picks the ring position of a row's next copy: on a node that the row does not
// use yet if there is one, then the disk with the fewest copies, then that
// with the least failover load, then at random. No disk has fewer
// than `fewest`.
size_t NextCopy(const std::vector<DiskLocation>& ring,
                const std::vector<size_t>& row, const std::vector<int>& held,
                int fewest, const FailoverLoad& failover_load,
                std::mt19937_64& random) {
  const size_t start = random() % ring.size();
  std::tuple<int, int, int, size_t, size_t> best = {INT32_MAX, 0, 0, 0, 0};
  for (size_t step = 0; step < ring.size(); ++step) {
    const size_t at = (start + step) % ring.size();
    if (std::find(row.begin(), row.end(), at) != row.end()) continue;
    const auto on_node = static_cast<int>(std::ranges::count_if(
        row, [&](size_t used) { return ring[used].node == ring[at].node; }));
    // Looking up the failover load is slow, and seldom needed.
    if (best < std::tuple(on_node, held[at], 0, step, at)) continue;
    const int served_alone =
        failover_load.RowsServedAlone(ring[row[0]], ring[at]);
    if (on_node == 0 && held[at] == fewest && served_alone == 0) return at;
    best = std::min(best, {on_node, held[at], served_alone, step, at});
  }
  return std::get<4>(best);
}

}  // namespace

absl::StatusOr<Layout> PlaceClip(const LayoutSpec& spec, int64_t bytes,
                                 absl::Span<const DiskLocation> disks,
                                 uint64_t seed) {
  if (bytes <= 0) return absl::InvalidArgumentError("the clip is empty");
  if (spec.copies < 1 || spec.copies > std::ssize(disks)) {
    return absl::FailedPreconditionError(
        absl::StrCat("cannot keep ", spec.copies, " copies on ", disks.size(),
                     " working disks; ask for fewer with --copies"));
  }
  Layout layout{.bytes = bytes,
                .block_bytes = spec.block_bytes,
                .chunk_bytes = spec.block_bytes,
                .copies = spec.copies,
                .zones = spec.zones,
                .seed = seed};
  if (spec.kind == LayoutSpec::Kind::kOverlapping) {
    if (spec.overlap_bytes < 0 || spec.overlap_bytes >= spec.chunk_bytes) {
      return absl::InvalidArgumentError(absl::StrCat(
          "an overlap of ", spec.overlap_bytes,
          " bytes must be less than the chunk's ", spec.chunk_bytes));
    }
    layout.chunk_bytes = spec.chunk_bytes;
    layout.overlap_bytes = spec.overlap_bytes;
  } else if (spec.kind == LayoutSpec::Kind::kOneDisk) {
    layout.chunk_bytes = bytes;
    layout.segment_bytes = spec.segment_bytes;
  } else if (spec.stripe_bytes > 0) {
    layout.chunk_bytes = spec.stripe_bytes;
  }

  const std::vector<DiskLocation> ring = Interleave(disks);
  const int64_t laps = std::max(kMinLaps, kRows / std::ssize(ring));
  const int64_t rows = std::min(layout.chunk_count(), laps * std::ssize(ring));
  std::mt19937_64 random(seed);
  std::vector<int> further_copies(ring.size());
  // Goes round the ring past each disk that has more copies than it has laps.
  size_t passed = 0;
  const auto fewest = [&] { return static_cast<int>(passed / ring.size()); };
  FailoverLoad failover_load;
  for (int64_t i = 0; i < rows; ++i) {
    std::vector<size_t> row = {(seed % ring.size() + i) % ring.size()};
    while (std::ssize(row) < spec.copies) {
      row.push_back(
          NextCopy(ring, row, further_copies, fewest(), failover_load, random));
      failover_load.Add(ring[row[0]], ring[row.back()], 1);
      ++further_copies[row.back()];
      while (further_copies[passed % ring.size()] > fewest()) ++passed;
    }
    for (size_t at : row) layout.disks.push_back(ring[at].disk);
  }
  return layout;
}

}  // namespace segue
