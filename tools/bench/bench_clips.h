// The clips that a benchmark plays, and what it needs to verify them.
#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "common/model/clip_index.h"
#include "tools/cluster/connection.h"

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

absl::StatusOr<BenchClip> LoadBenchClip(Connection& cluster,
                                        const std::string& name);

// Clips of pseudo-random bytes, hidden from listings and removed with this.
class ScratchClips {
 public:
  struct Options {
    // If they are equal, every clip has that constant rate. Otherwise the
    // clips' rates are spread between them, and vary from second to second.
    double lowest_bytes_per_second = 0;
    double highest_bytes_per_second = 0;
    // Sets the length of constant-rate clips.
    int64_t blocks_per_disk = 32;
    // The coordinator removes them then, if this process has been killed.
    absl::Duration lifetime;
    uint64_t seed = 1;
  };

  explicit ScratchClips(Connection& cluster) : cluster_(cluster) {}
  ~ScratchClips();

  // Stores enough to cover every disk evenly.
  absl::StatusOr<std::vector<BenchClip>> Store(
      const v1::GetStatusResponse& status, const Options& options);

 private:
  Connection& cluster_;
  std::vector<std::string> names_;
};

}  // namespace segue
