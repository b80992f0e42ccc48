#include "tools/bench/bench_clips.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <random>
#include <thread>
#include <tuple>

#include "absl/strings/str_cat.h"
#include "common/runtime/random.h"
#include "common/runtime/status.h"
#include "tools/cluster/downloader.h"

namespace segue {
namespace {

constexpr int64_t kMaxClips = 16;
constexpr int kVariableClipSeconds = 20;
constexpr int kFragmentsPerSecond = 4;

void AddFragment(v1::ClipIndex& index, int64_t bytes, double seconds,
                 bool keyframe) {
  index.add_fragment_bytes(bytes);
  index.add_fragment_duration_us(
      std::max<int64_t>(1, std::llround(seconds * 1e6)));
  index.add_fragment_keyframe_bytes(keyframe ? 1 : 0);
}

// Each second begins with a keyframe, and has between half and one and a half
// times the mean rate.
v1::ClipIndex VariableRateIndex(double rate, uint64_t seed) {
  std::mt19937_64 random(seed);
  v1::ClipIndex index;
  for (int second = 0; second < kVariableClipSeconds; ++second) {
    const double bytes =
        rate * std::uniform_real_distribution(0.5, 1.5)(random);
    for (int part = 0; part < kFragmentsPerSecond; ++part) {
      AddFragment(index, 1 + std::llround(bytes * (part == 0 ? 0.4 : 0.2)),
                  1.0 / kFragmentsPerSecond, part == 0);
    }
  }
  return index;
}

}  // namespace

void FillSynthetic(uint64_t seed, int64_t offset, absl::Span<char> into) {
  for (size_t at = 0; at < into.size(); at += sizeof(uint64_t)) {
    uint64_t word = (seed + offset + at) * 0x9e3779b97f4a7c15;
    word ^= word >> 29;
    std::memcpy(&into[at], &word, std::min(sizeof(word), into.size() - at));
  }
}

v1::ClipIndex ConstantRateIndex(double bytes_per_second, int64_t blocks,
                                int64_t block_bytes) {
  v1::ClipIndex index;
  for (int64_t block = 0; block < blocks; ++block) {
    AddFragment(index, block_bytes,
                static_cast<double>(block_bytes) / bytes_per_second, true);
  }
  return index;
}

ClipSource SyntheticClip(const std::string& name, v1::ClipIndex index,
                         uint64_t seed) {
  ClipSource source{.index = std::move(index)};
  source.begin.set_name(name);
  source.index.set_version(kClipIndexVersion);
  source.read_video = [seed](int64_t offset, absl::Span<char> into) {
    FillSynthetic(seed, offset, into);
    return absl::OkStatus();
  };
  return source;
}

absl::StatusOr<BenchClip> LoadBenchClip(Connection& cluster,
                                        const std::string& name) {
  ASSIGN_OR_RETURN(const v1::Clip clip, cluster.FindClip(name));
  ASSIGN_OR_RETURN(ClipIndex index, DownloadIndex(cluster, clip));
  return BenchClip{name, clip.layout().block_bytes(), std::move(index)};
}

ScratchClips::~ScratchClips() {
  for (const std::string& name : names_) {
    std::ignore = cluster_.RemoveClip(name);
  }
}

absl::StatusOr<std::vector<BenchClip>> ScratchClips::Store(
    const v1::GetStatusResponse& status, const Options& options) {
  const int64_t disks = std::max<int64_t>(1, status.scheduled_disks());
  const int64_t count = std::clamp<int64_t>(disks, 2, kMaxClips);
  const double spread =
      options.highest_bytes_per_second / options.lowest_bytes_per_second;
  const std::string prefix =
      absl::StrCat(".bench-", RandomToken().substr(0, 8), "-");
  std::vector<ClipSource> sources(count);
  for (int64_t i = 0; i < count; ++i) {
    const double rate = options.lowest_bytes_per_second *
                        std::pow(spread, static_cast<double>(i) /
                                             static_cast<double>(count - 1));
    const int64_t blocks =
        options.blocks_per_disk * std::max(disks, count) / count;
    sources[i] = SyntheticClip(
        names_.emplace_back(absl::StrCat(prefix, i)),
        spread == 1 ? ConstantRateIndex(rate, blocks, status.block_bytes())
                    : VariableRateIndex(rate, options.seed + i),
        RandomId());
    sources[i].begin.set_lifetime_us(
        absl::ToInt64Microseconds(options.lifetime));
  }

  // The uploads run in parallel, since a policy may put each clip on one disk.
  std::vector<absl::Status> outcomes(count);
  {
    std::vector<std::jthread> uploads;
    for (int64_t i = 0; i < count; ++i) {
      uploads.emplace_back([&, i] {
        outcomes[i] =
            UploadClip(cluster_, status.block_bytes(), sources[i]).status();
      });
    }
  }
  std::vector<BenchClip> clips;
  for (int64_t i = 0; i < count; ++i) {
    RETURN_IF_ERROR(Annotate(outcomes[i], "cannot store the bench's clips"));
    ASSIGN_OR_RETURN(ClipIndex index, ClipIndex::FromProto(sources[i].index));
    clips.push_back({names_[i], status.block_bytes(), std::move(index)});
  }
  return clips;
}

}  // namespace segue
