#include "coordinator/placement/clip_placer.h"

#include <algorithm>
#include <functional>
#include <set>
#include <utility>
#include <vector>

#include "common/model/read_cost.h"
#include "common/runtime/status.h"
#include "coordinator/placement/weighted_placement.h"

namespace segue {
namespace {

// Leaves out the fullest disks while they lack room for their share, as long as
// the copies can still go to different nodes.
std::vector<DiskLocation> DisksWithRoom(DiskInfos disks, double bytes,
                                        int copies) {
  const auto nodes_among = [&disks](size_t count) {
    std::set<NodeId> nodes;
    for (size_t i = 0; i < count; ++i) nodes.insert(disks[i].node);
    return nodes.size();
  };
  std::ranges::stable_sort(disks, std::greater(), &DiskInfo::free_bytes);
  const size_t nodes_needed =
      std::min<size_t>(copies, nodes_among(disks.size()));
  for (size_t count = disks.size(); count >= static_cast<size_t>(copies);
       --count) {
    if (static_cast<double>(disks[count - 1].free_bytes) *
            static_cast<double>(count) <
        bytes) {
      continue;
    }
    if (nodes_among(count) >= nodes_needed) disks.resize(count);
    break;
  }
  std::vector<DiskLocation> locations;
  locations.reserve(disks.size());
  for (const DiskInfo& disk : disks) locations.push_back({disk.id, disk.node});
  std::ranges::sort(locations, {}, &DiskLocation::disk);
  return locations;
}

absl::StatusOr<LayoutSpec> ChooseLayout(LayoutSpec defaults,
                                        const v1::LayoutChoice& choice,
                                        int disks) {
  using Kind = LayoutSpec::Kind;
  if (choice.copies() > kMaxCopies) {
    return absl::InvalidArgumentError("a clip may have at most 8 copies");
  }
  const bool sized = choice.chunk_bytes() != 0 || choice.overlap_bytes() != 0;
  const Kind kind =
      choice.kind() == v1::LayoutChoice::KIND_STRIPE        ? Kind::kStripe
      : choice.kind() == v1::LayoutChoice::KIND_OVERLAPPING ? Kind::kOverlapping
      : choice.kind() == v1::LayoutChoice::KIND_ONE_DISK    ? Kind::kOneDisk
      : sized                                               ? Kind::kOverlapping
                                                            : defaults.kind;
  if (sized && kind != Kind::kOverlapping) {
    return absl::InvalidArgumentError(
        "a chunk size and an overlap belong to the overlapping layout");
  }
  const int64_t block = defaults.block_bytes;
  LayoutSpec spec = defaults;
  if (kind != defaults.kind) {
    spec = {.kind = kind,
            .block_bytes = block,
            .copies = kind == Kind::kStripe ? 2 : 1,
            .chunk_bytes = 2 * block,
            .overlap_bytes = block,
            .segment_bytes = block};
  }
  spec.copies = std::min(spec.copies, disks);
  const int copies = static_cast<int>(choice.copies());
  if (kind != Kind::kOverlapping) {
    if (copies != 0) spec.copies = copies;
    return spec;
  }
  // 2DB: copies = chunk / (chunk - overlap). The overlap stays at least a
  // segment, so that a segment from any offset lies in one chunk.
  const int64_t segment = spec.overlap_bytes;
  if (sized) {
    if (choice.overlap_bytes() != 0)
      spec.overlap_bytes = choice.overlap_bytes();
    spec.chunk_bytes = choice.chunk_bytes() != 0 ? choice.chunk_bytes()
                                                 : 2 * spec.overlap_bytes;
    if (copies != 0) {
      return absl::InvalidArgumentError(
          "the chunk size and the overlap set the number of copies; give one "
          "or the other");
    }
  } else if (copies != 0) {
    spec.chunk_bytes = (copies == 1 ? 16 : copies) * segment;
    spec.overlap_bytes = std::max(1, copies - 1) * segment;
  }
  if (spec.chunk_bytes <= 0 || spec.chunk_bytes % kPageBytes != 0 ||
      spec.overlap_bytes % kPageBytes != 0) {
    return absl::InvalidArgumentError(
        "the chunk size and the overlap must be multiples of 64 KiB");
  }
  return spec;
}

int64_t StripeBytesFor(int64_t bytes, double bytes_per_second,
                       const DiskInfos& disks, int64_t block_bytes) {
  std::vector<ReadCost> costs;
  for (const DiskInfo& disk : disks) {
    costs.push_back({disk.read_time, disk.seek_share, block_bytes});
  }
  return FitStripeToClip(ChooseStripeBytes(MeanCost(costs), bytes_per_second),
                         bytes, std::ssize(disks), block_bytes);
}

}  // namespace

absl::StatusOr<Layout> ClipPlacer::Place(const v1::LayoutChoice& choice,
                                         int64_t bytes, DiskInfos disks,
                                         uint64_t seed,
                                         double bytes_per_second) {
  std::erase_if(disks, [](const DiskInfo& d) { return !d.takes_copies(); });
  if (disks.empty()) return absl::UnavailableError("no disk is up");
  ASSIGN_OR_RETURN(
      LayoutSpec spec,
      ChooseLayout(defaults_, choice, static_cast<int>(disks.size())));
  if (spec.choose_stripe) {
    spec.stripe_bytes =
        StripeBytesFor(bytes, bytes_per_second, disks, spec.block_bytes);
  }
  if (auto mixed = PlaceOnMixedDisks(spec, bytes, disks, seed)) {
    return *std::move(mixed);
  }
  // A stripe needs a share of each disk; one disk per clip needs all of it.
  const bool one_disk = spec.kind == LayoutSpec::Kind::kOneDisk;
  const double spread =
      one_disk ? static_cast<double>(disks.size()) / spec.copies : 1;
  const std::vector<DiskLocation> chosen = DisksWithRoom(
      std::move(disks), static_cast<double>(bytes) * spec.copies * spread,
      spec.copies);
  // Whole clips take the disks in turn; by chance some would get several and
  // some none.
  if (one_disk) seed = seed / chosen.size() * chosen.size() + one_disk_clips_++;
  return PlaceClip(spec, bytes, chosen, seed);
}

}  // namespace segue
