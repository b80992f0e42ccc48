// Lays a new clip out round-robin over disks that are alike.
#pragma once

#include <cstdint>

#include "absl/status/statusor.h"
#include "absl/types/span.h"
#include "common/model/layout.h"

namespace segue {

inline constexpr uint32_t kMaxCopies = 8;

struct LayoutSpec {
  enum class Kind { kStripe, kOverlapping, kOneDisk };

  Kind kind = Kind::kStripe;
  int64_t block_bytes = kDefaultBlockBytes;
  // Whole copies of each chunk, on different nodes where there are several.
  int copies = 2;
  // kOverlapping: these give chunk / (chunk - overlap) copies of each byte, on
  // top of `copies`.
  int64_t chunk_bytes = 0;
  int64_t overlap_bytes = 0;
  // kOneDisk: these become the Layout's fields of the same names.
  int64_t segment_bytes = 0;
  int zones = 0;
  // kStripe: whether the stripe unit should suit the disks and the clip's rate;
  // see ChooseStripeBytes(). Whoever knows those then sets `stripe_bytes`.
  bool choose_stripe = false;
  // kStripe: the stripe unit, in whole blocks. 0 means one block.
  int64_t stripe_bytes = 0;
};

struct DiskLocation {
  DiskId disk;
  NodeId node;
};

// Chunks go round-robin over `disks`, interleaved across nodes, from a first
// disk that `seed` picks. Each further copy lies at an offset that changes from
// chunk to chunk, so that a failed disk's load spreads over all the others.
absl::StatusOr<Layout> PlaceClip(const LayoutSpec& spec, int64_t bytes,
                                 absl::Span<const DiskLocation> disks,
                                 uint64_t seed);

}  // namespace segue
