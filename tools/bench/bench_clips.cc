#include "tools/bench/bench_clips.h"

#include <algorithm>
#include <cmath>
#include <thread>
#include <tuple>

#include "absl/strings/str_cat.h"
#include "common/model/clip_record.h"
#include "common/model/read_cost.h"
#include "common/runtime/random.h"
#include "common/runtime/status.h"
#include "tools/cluster/downloader.h"

namespace segue {
namespace {

constexpr int64_t kMaxClips = 16;
constexpr int64_t kUnitsPerDisk = 32;
// A clip of this many stripe units gets the full unit on any number of disks.
constexpr int64_t kUnitsForFullStripe = 8;
// Leaves room for the replicas, and for the copies that a repair makes.
constexpr int64_t kFreeSpaceDivisor = 4;
// Bounds the size of a generated index.
constexpr double kMaxClipSeconds = 7 * 24 * 3600;

absl::StatusOr<BenchClip> Describe(const v1::Clip& clip, ClipIndex index) {
  ASSIGN_OR_RETURN(const Layout layout, FromProto(clip.layout()));
  return BenchClip{clip.name(), layout.block_bytes, std::move(index),
                   layout.read_bytes()};
}

}  // namespace

bool ReadsFromKeyframes(const v1::GetStatusResponse& status) {
  return status.policy() == "segue" || status.policy() == "fifo";
}

absl::StatusOr<int64_t> AskStripeBytes(Connection& cluster,
                                       double bytes_per_second) {
  v1::GetStatusRequest request;
  request.set_bytes_per_second(bytes_per_second);
  ASSIGN_OR_RETURN(const auto status,
                   cluster.Call<v1::GetStatusResponse>(request));
  // An older coordinator, or a policy that chooses no unit, answers 0.
  return std::max(status.stripe_bytes(), status.block_bytes());
}

double ViewersCarried(const v1::GetStatusResponse& status,
                      double bytes_per_second, int64_t read_bytes) {
  double reads_per_second = 0;
  for (const v1::GetStatusResponse::Disk& disk : status.disks()) {
    if (disk.state() != "up" || disk.report().read_time_us() == 0) continue;
    const double share = disk.report().seek_share();
    const ReadCost cost{absl::Microseconds(disk.report().read_time_us()),
                        share > 0 && share < 1 ? share : 0,
                        status.block_bytes()};
    reads_per_second += 1 / absl::ToDoubleSeconds(cost.Of(read_bytes));
  }
  return reads_per_second * static_cast<double>(read_bytes) / bytes_per_second;
}

int64_t DefaultBlocksPerDisk(const v1::GetStatusResponse& status,
                             int64_t stripe_bytes) {
  int64_t units =
      status.disk_model() == "none" ? kUnitsForFullStripe : kUnitsPerDisk;
  for (const v1::GetStatusResponse::Disk& disk : status.disks()) {
    if (disk.state() != "up") continue;
    units = std::min(
        units, disk.report().free_bytes() / kFreeSpaceDivisor / stripe_bytes);
  }
  return std::max(kUnitsPerDisk, units * stripe_bytes / status.block_bytes());
}

absl::StatusOr<BenchClip> LoadBenchClip(Connection& cluster,
                                        const std::string& name) {
  ASSIGN_OR_RETURN(const v1::Clip clip, cluster.FindClip(name));
  ASSIGN_OR_RETURN(ClipIndex index, DownloadIndex(cluster, clip));
  return Describe(clip, std::move(index));
}

ScratchClips::~ScratchClips() {
  for (const std::string& name : names_) {
    std::ignore = cluster_.RemoveClip(name);
  }
}

absl::StatusOr<v1::ClipIndex> ScratchClips::MakeIndex(
    const v1::GetStatusResponse& status, const Options& options, int64_t number,
    int64_t count) {
  const int64_t disks = std::max<int64_t>(1, status.scheduled_disks());
  const double spread =
      options.highest_bytes_per_second / options.lowest_bytes_per_second;
  const double rate = options.lowest_bytes_per_second *
                      std::pow(spread, static_cast<double>(number) /
                                           static_cast<double>(count - 1));
  ASSIGN_OR_RETURN(const int64_t stripe_bytes, AskStripeBytes(cluster_, rate));
  const uint64_t seed = options.seed + number;
  if (spread != 1) {
    const int64_t units = stripe_bytes > status.block_bytes()
                              ? std::min(disks, kUnitsForFullStripe)
                              : 0;
    return VariableRateIndex(rate, units * stripe_bytes, seed);
  }
  const int64_t blocks_per_disk =
      options.blocks_per_disk > 0 ? options.blocks_per_disk
                                  : DefaultBlocksPerDisk(status, stripe_bytes);
  const int64_t blocks = blocks_per_disk * std::max(disks, count) / count;
  if (!ReadsFromKeyframes(status)) {
    return BlockAlignedIndex(rate, blocks, status.block_bytes());
  }
  const int64_t bytes = blocks * status.block_bytes();
  if (static_cast<double>(bytes) / rate > kMaxClipSeconds) {
    return absl::InvalidArgumentError(
        "each generated clip would last over a week; use a higher --rate, or a "
        "lower --blocks-per-disk");
  }
  return Mp4LikeIndex(rate, bytes, seed);
}

absl::StatusOr<std::vector<BenchClip>> ScratchClips::Store(
    const v1::GetStatusResponse& status, const Options& options) {
  const int64_t count =
      std::clamp<int64_t>(status.scheduled_disks(), 2, kMaxClips);
  const std::string prefix =
      absl::StrCat(".bench-", RandomToken().substr(0, 8), "-");
  std::vector<ClipSource> sources(count);
  std::vector<uint64_t> seeds(count);
  for (int64_t i = 0; i < count; ++i) {
    ASSIGN_OR_RETURN(v1::ClipIndex index, MakeIndex(status, options, i, count));
    seeds[i] = RandomId();
    sources[i] = SyntheticClip(names_.emplace_back(absl::StrCat(prefix, i)),
                               std::move(index), seeds[i]);
    sources[i].begin.set_lifetime_us(
        absl::ToInt64Microseconds(options.lifetime));
  }

  // The uploads run in parallel, since a policy may put each clip on one disk.
  std::vector<absl::StatusOr<v1::Clip>> outcomes(count);
  {
    std::vector<std::jthread> uploads;
    for (int64_t i = 0; i < count; ++i) {
      uploads.emplace_back([&, i] {
        outcomes[i] = UploadClip(cluster_, status.block_bytes(), sources[i]);
      });
    }
  }
  std::vector<BenchClip> clips;
  for (int64_t i = 0; i < count; ++i) {
    RETURN_IF_ERROR(
        Annotate(outcomes[i].status(), "cannot store the bench's clips"));
    ASSIGN_OR_RETURN(ClipIndex index, ClipIndex::FromProto(sources[i].index));
    ASSIGN_OR_RETURN(BenchClip clip, Describe(*outcomes[i], std::move(index)));
    clip.synthetic_seed = seeds[i];
    clips.push_back(std::move(clip));
  }
  return clips;
}

}  // namespace segue
