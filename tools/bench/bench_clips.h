// The clips that a benchmark plays, and what it needs to verify them.
#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "common/model/clip_index.h"
#include "tools/cluster/connection.h"
#include "tools/cluster/uploader.h"

namespace segue {

struct BenchClip {
  int64_t blocks() const { return index.proto().block_crc32c_size(); }
  double MeanBytesPerSecond() const {
    return static_cast<double>(index.video_bytes()) /
           absl::ToDoubleSeconds(index.duration());
  }

  std::string name;
  int64_t block_bytes = 0;
  ClipIndex index;
};

// Makes the bytes at `offset`, a multiple of 8, of a synthetic clip. Every word
// differs from every other, so a block from the wrong place fails its checksum.
void FillSynthetic(uint64_t seed, int64_t offset, absl::Span<char> into);
// Each block is one fragment, which begins with a keyframe.
v1::ClipIndex ConstantRateIndex(double bytes_per_second, int64_t blocks,
                                int64_t block_bytes);
ClipSource SyntheticClip(const std::string& name, v1::ClipIndex index,
                         uint64_t seed);

// Downloads the index of a stored clip.
absl::StatusOr<BenchClip> LoadBenchClip(Connection& cluster,
                                        const std::string& name);

// Synthetic clips that are hidden from listings. The destructor removes them.
class ScratchClips {
 public:
  struct Options {
    // If they are equal, every clip has that constant rate. Otherwise the
    // clips' rates are spread between them, and vary from second to second.
    double lowest_bytes_per_second = 0;
    double highest_bytes_per_second = 0;
    // Sets the length of constant-rate clips.
    int64_t blocks_per_disk = 32;
    // The coordinator removes the clips after this long, in case this process
    // has been killed.
    absl::Duration lifetime;
    uint64_t seed = 1;
  };

  explicit ScratchClips(Connection& cluster) : cluster_(cluster) {}
  ~ScratchClips();

  // Stores enough clips to cover every disk evenly.
  absl::StatusOr<std::vector<BenchClip>> Store(
      const v1::GetStatusResponse& status, const Options& options);

 private:
  Connection& cluster_;
  std::vector<std::string> names_;
};

}  // namespace segue
