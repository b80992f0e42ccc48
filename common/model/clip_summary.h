// Validates a clip's summary, and says where its renditions lie.
#pragma once

#include <cstdint>

#include "absl/status/status.h"
#include "segue/v1/clip.pb.h"

namespace segue {

inline constexpr int kMaxLowerRenditions = 8;

// Fails with InvalidArgument unless the lower renditions are few enough, have
// sound sizes and rates, and follow the top one in order, each from the start
// of a block. The top one's sizes are checked too.
absl::Status CheckRenditions(const v1::ClipSummary& summary,
                             int64_t block_bytes);

// The same, and the top rendition must have a length and a rate.
absl::Status CheckSummary(const v1::ClipSummary& summary, int64_t block_bytes);

// The size of everything that is stored for the clip. The summary must have
// passed CheckRenditions().
int64_t StoredBytes(const v1::ClipSummary& summary);

// For these two, `number` is from 0, for the top, to renditions_size().
const v1::ClipSummary& RenditionSummary(const v1::ClipSummary& summary,
                                        int number);
int64_t RenditionOffset(const v1::ClipSummary& summary, int number);

// The mean rate of one rendition, with its sound and its MP4 boxes.
int64_t MeanBitsPerSecond(const v1::ClipSummary& summary);

}  // namespace segue
