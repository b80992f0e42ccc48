// Describes which disks hold which bytes of a clip.
#pragma once

#include <cstdint>
#include <vector>

#include "absl/container/inlined_vector.h"
#include "absl/types/span.h"
#include "common/model/ids.h"

namespace segue {

inline constexpr int64_t kDefaultBlockBytes = 256 * 1024;
// The unit that storage nodes checksum. Blocks, chunks, overlaps and segments
// on their disks are multiples of it.
inline constexpr int64_t kPageBytes = 64 * 1024;
// A slow drive's chunks have a checksum for each of these as well.
inline constexpr int64_t kShortPageBytes = 16 * 1024;
// No single read or write is longer.
inline constexpr int64_t kMaxReadBytes = 64 * 1024 * 1024;

// One stored copy of a chunk.
struct Copy {
  DiskId disk;
  int64_t chunk = 0;
};
using Copies = absl::InlinedVector<Copy, 4>;

// A clip is cut into chunks, each stored whole on `copies` disks. Neighbouring
// chunks share `overlap_bytes`. The three layouts are cases of this one:
//
//   mirrored stripe     a chunk is one stripe unit, of whole blocks
//   overlapping chunks  a chunk is several segments, as in 2DB
//   one disk per clip   one chunk, with `segment_bytes` set
struct Layout {
  int64_t stride_bytes() const { return chunk_bytes - overlap_bytes; }
  int64_t chunk_count() const {
    return (bytes + stride_bytes() - 1) / stride_bytes();
  }
  int64_t row_count() const {
    return static_cast<int64_t>(disks.size()) / copies;
  }
  int64_t ChunkStart(int64_t chunk) const { return chunk * stride_bytes(); }
  int64_t ChunkLength(int64_t chunk) const;
  absl::Span<const DiskId> DisksOf(int64_t chunk) const;

  // The length of a playing stream's reads: a stripe's unit, or else a block.
  int64_t read_bytes() const;
  // Where the read that holds `offset` ends.
  int64_t ReadEnd(int64_t offset) const;
  // The same for a stream's first read after a jump, which is shorter, as the
  // viewer may soon jump again.
  int64_t FirstReadEnd(int64_t offset, double bytes_per_second) const;

  // The chunks that `disk` has a copy of, in ascending order.
  std::vector<int64_t> ChunksOn(DiskId disk) const;
  bool Holds(DiskId disk, int64_t chunk) const;
  // Each disk once, in ascending order.
  std::vector<DiskId> AllDisks() const;

  // Every copy that holds the whole range, with a chunk's primary copy first.
  Copies Locate(int64_t offset, int64_t length) const;

  // Where a modelled drive has the byte at `offset`, as a fraction of the
  // stroke. Data files are far smaller than the drives that they stand for, so
  // their own offsets would make every seek unfairly short.
  double ArmPosition(int64_t chunk, int64_t offset) const;

  int64_t bytes = 0;
  // The unit that the clip's index has checksums for, and that stripe units are
  // made of.
  int64_t block_bytes = kDefaultBlockBytes;
  int64_t chunk_bytes = kDefaultBlockBytes;
  int64_t overlap_bytes = 0;
  int copies = 1;
  // Rows of `copies` disks; chunk i uses row i modulo row_count(). The table is
  // bounded, so a record stays small however long the clip.
  std::vector<DiskId> disks;
  // When set, a chunk may lie in several extents, each repeating the last
  // segment of the one before, so that a read of up to a segment still takes
  // one seek (BubbleUp, section 3.5).
  int64_t segment_bytes = 0;
  // When set, successive blocks go round-robin over this many zones (Won and
  // Cho).
  int zones = 0;
  uint64_t seed = 0;
  // When set, a stripe unit is read in parts of this length, which is a whole
  // number of blocks. It is not stored; see RenditionLayout().
  int64_t longest_read_bytes = 0;
};

}  // namespace segue
