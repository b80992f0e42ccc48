// The clips that a benchmark plays, and what it needs to verify them.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "common/model/clip_index.h"
#include "tools/bench/synthetic_clip.h"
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
  // Layout::read_bytes() of the stored clip.
  int64_t read_bytes = block_bytes;
  // Set if its bytes are those of FillSynthetic().
  std::optional<uint64_t> synthetic_seed;
};

// Whether the cluster's policy reads from a keyframe and in stripe units. The
// papers' policies read whole blocks.
bool ReadsFromKeyframes(const v1::GetStatusResponse& status);

// Asks for the stripe unit that a long clip of this rate would get.
absl::StatusOr<int64_t> AskStripeBytes(Connection& cluster,
                                       double bytes_per_second);

// How many viewers the disks that are up could carry with no jumps, if each
// viewer plays this rate in reads of this length.
double ViewersCarried(const v1::GetStatusResponse& status,
                      double bytes_per_second, int64_t read_bytes);

// The length of generated clips that gives them a stripe unit of
// `stripe_bytes`, spreads them evenly, and fits on the disks.
int64_t DefaultBlocksPerDisk(const v1::GetStatusResponse& status,
                             int64_t stripe_bytes);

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
    // Sets the length of constant-rate clips. 0 means DefaultBlocksPerDisk().
    int64_t blocks_per_disk = 0;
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
  absl::StatusOr<v1::ClipIndex> MakeIndex(const v1::GetStatusResponse& status,
                                          const Options& options,
                                          int64_t number, int64_t count);

  Connection& cluster_;
  std::vector<std::string> names_;
};

}  // namespace segue
