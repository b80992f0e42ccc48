// Makes the bytes and the index of a clip that holds test data, not video.
#pragma once

#include <cstdint>
#include <string>

#include "absl/strings/cord.h"
#include "absl/types/span.h"
#include "tools/cluster/uploader.h"

namespace segue {

// Makes the bytes at `offset`, a multiple of 8, of a synthetic clip. Every word
// differs from every other, so a block from the wrong place fails its checksum.
void FillSynthetic(uint64_t seed, int64_t offset, absl::Span<char> into);
// Whether `data` is what FillSynthetic() puts at `offset`, which may be any.
bool MatchesSynthetic(uint64_t seed, int64_t offset, const absl::Cord& data);

// Each block is one fragment, and begins with a keyframe of 0.16 s of bytes, or
// of the whole block if that is less.
v1::ClipIndex BlockAlignedIndex(double bytes_per_second, int64_t blocks,
                                int64_t block_bytes);
// Shaped like a constant-rate MP4: groups of pictures of about 2 s, in
// fragments of about a third of a second. A keyframe is 12% of its group, and
// lies at any offset.
v1::ClipIndex Mp4LikeIndex(double bytes_per_second, int64_t bytes,
                           uint64_t seed);
// Lasts 20 s, or longer if it takes that to reach `least_bytes`. Each second
// begins with a keyframe, and has from half to one and a half times the rate.
v1::ClipIndex VariableRateIndex(double bytes_per_second, int64_t least_bytes,
                                uint64_t seed);

ClipSource SyntheticClip(const std::string& name, v1::ClipIndex index,
                         uint64_t seed);

}  // namespace segue
