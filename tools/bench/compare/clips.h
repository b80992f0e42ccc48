// The clips that every server under comparison is given. They are of equal
// length and constant rate, and no two of their blocks are alike.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "absl/time/time.h"
#include "common/model/layout.h"
#include "tools/bench/bench_clips.h"

namespace segue::compare {

inline constexpr int64_t kBlockBytes = kDefaultBlockBytes;
inline constexpr double kDefaultBytesPerSecond = 200 << 10;

// Each block begins with a keyframe; see BlockAlignedIndex().
std::vector<BenchClip> MakeClips(
    size_t count, int64_t blocks_per_clip,
    double bytes_per_second = kDefaultBytesPerSecond);

// How long each block of these clips plays for.
inline absl::Duration BlockPlayTime(const std::vector<BenchClip>& clips) {
  return clips.front().index.Time(1);
}

// `clip` is an index into what MakeClips() returns.
std::string ReadBlocks(size_t clip, int64_t first_block, int64_t blocks = 1);
// The same clip, in the form that UploadClip() takes.
ClipSource SourceOf(const std::vector<BenchClip>& clips, size_t clip);

}  // namespace segue::compare
