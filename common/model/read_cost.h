// The disk time that a read of any length takes, and the stripe unit that
// follows from it.
#pragma once

#include <cstdint>

#include "absl/time/time.h"
#include "absl/types/span.h"
#include "common/model/layout.h"

namespace segue {

// A read positions the drive, and then transfers at a constant rate.
struct ReadCost {
  // The time that a read of `bytes` takes, as a multiple of one block's.
  double InBlockReads(int64_t bytes) const {
    return seek_share + (1 - seek_share) * static_cast<double>(bytes) /
                            static_cast<double>(block_bytes);
  }
  absl::Duration Of(int64_t bytes) const {
    return block_time * InBlockReads(bytes);
  }
  absl::Duration positioning() const { return block_time * seek_share; }

  // The time to read one block, and the part of it, from 0 to below 1, that
  // goes to positioning.
  absl::Duration block_time;
  double seek_share = 0;
  int64_t block_bytes = kDefaultBlockBytes;
};

// The one disk of which so many would do as many reads, of any length, as
// `disks` do. Each counts by its speed. `disks` must not be empty.
ReadCost MeanCost(absl::Span<const ReadCost> disks);

// The stripe unit beyond which longer reads would save such a disk little time.
// It is a whole number of blocks, and at least one.
int64_t LongestStripeBytes(const ReadCost& disk);

// The stripe unit for a clip of this rate. A slow clip gets a shorter one,
// since a jump throws half a unit away and a viewer holds up to two.
int64_t ChooseStripeBytes(const ReadCost& disk, double bytes_per_second);

// Shortens a stripe unit for a short clip, so that its viewers' reads still
// spread over the disks.
int64_t FitStripeToClip(int64_t stripe_bytes, int64_t clip_bytes, int64_t disks,
                        int64_t block_bytes);

// The clip's layout, as a viewer of a lower rendition of this rate reads it.
// The stripe unit was chosen for the top rendition, so this one's reads are an
// equal part of it.
Layout RenditionLayout(Layout layout, double bytes_per_second);

}  // namespace segue
