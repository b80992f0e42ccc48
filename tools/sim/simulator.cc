#include "tools/sim/simulator.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "common/runtime/status.h"
#include "common/runtime/units.h"
#include "coordinator/scheduling/policy_registry.h"
#include "tools/sim/audience.h"
#include "tools/sim/seeded_random.h"
#include "tools/sim/simulated_cluster.h"

namespace segue {
namespace {

constexpr int64_t kEndlessClipBytes = int64_t{1} << 56;
// A stored clip runs on into its index, which a policy takes for more video.
constexpr int64_t kIndexBytes = 1024;
// The bench's limit. Each of its viewers has a generator of 2.5 kB.
constexpr int64_t kMaxBenchViewers = 20'000;
constexpr int64_t kMaxViewers = 1'000'000;
// Half an hour's work or so, and a span that Nanos can add up over all disks.
constexpr double kMaxBlocks = 2e9;
constexpr double kMaxDiskSeconds = 1e8;
constexpr double kMaxBufferedBlocks = 2e7;

int64_t ClipBytes(const Scenario& scenario) {
  const int64_t block = scenario.policy.block_bytes;
  const double bytes =
      absl::ToDoubleSeconds(scenario.clip_length) * scenario.bytes_per_second;
  if (bytes >= kEndlessClipBytes) return kEndlessClipBytes;
  return std::max<int64_t>(1, std::llround(bytes / block)) * block;
}

int64_t StripeBytes(const Scenario& scenario) {
  const int64_t block = scenario.policy.block_bytes;
  return FitStripeToClip(
      ChooseStripeBytes(scenario.policy.disk_model.MeanCost(block),
                        scenario.bytes_per_second),
      ClipBytes(scenario), int64_t{scenario.nodes} * scenario.disks_per_node,
      block);
}

absl::StatusOr<LayoutSpec> ChosenLayout(const Scenario& scenario,
                                        const Policy& policy) {
  LayoutSpec spec = policy.DefaultLayout();
  if (scenario.chunk_bytes || scenario.overlap_bytes) {
    spec.kind = LayoutSpec::Kind::kOverlapping;
  }
  spec.kind = scenario.layout.value_or(spec.kind);
  spec.copies = scenario.copies.value_or(
      std::min(spec.copies, scenario.nodes * scenario.disks_per_node));
  if (spec.kind == LayoutSpec::Kind::kStripe && spec.choose_stripe) {
    spec.stripe_bytes = StripeBytes(scenario);
  }
  if (spec.kind != LayoutSpec::Kind::kOverlapping) return spec;
  const int64_t block = spec.block_bytes;
  spec.overlap_bytes =
      scenario.overlap_bytes.value_or(std::max(block, spec.overlap_bytes));
  spec.chunk_bytes =
      scenario.chunk_bytes.value_or(4 * std::max(block, spec.overlap_bytes));
  if (spec.overlap_bytes < block &&
      (spec.chunk_bytes - spec.overlap_bytes) % block != 0) {
    return absl::InvalidArgumentError(absl::StrCat(
        "some blocks would lie whole in no chunk; make --overlap at least a "
        "block (",
        FormatBytes(block), "), or --chunk whole blocks more"));
  }
  return spec;
}

// The hot ones come first.
absl::StatusOr<Clips> PlaceClips(const Scenario& scenario,
                                 const LayoutSpec& usual,
                                 const std::vector<DiskLocation>& disks,
                                 SeededRandom& random) {
  LayoutSpec hot = usual;
  if (usual.kind != LayoutSpec::Kind::kOverlapping) {
    hot.copies = std::max(usual.copies, scenario.hot_copies);
  } else if (scenario.hot_copies > 1) {
    const int64_t stride = std::max(usual.overlap_bytes, usual.block_bytes);
    hot.chunk_bytes = stride * scenario.hot_copies;
    hot.overlap_bytes = hot.chunk_bytes - stride;
  }
  const int64_t bytes =
      std::min(ClipBytes(scenario) + kIndexBytes, kEndlessClipBytes);
  Clips clips;
  for (int clip = 0; clip < scenario.clips; ++clip) {
    // First disks are dealt in turn, as an operator would balance whole clips.
    const uint64_t seed = (random.Bits() >> 20) * disks.size() + clip;
    ASSIGN_OR_RETURN(Layout layout,
                     PlaceClip(clip < CountHotClips(scenario) ? hot : usual,
                               bytes, disks, seed));
    clips.push_back(std::make_shared<Layout>(std::move(layout)));
  }
  return clips;
}

absl::StatusOr<int> CountViewers(const Scenario& scenario, const Policy& policy,
                                 const ReadCost& cost, int64_t read_bytes) {
  const double reads = 1 / absl::ToDoubleSeconds(cost.Of(read_bytes));
  const double capacity = scenario.nodes * scenario.disks_per_node * reads *
                          read_bytes / scenario.bytes_per_second;
  const int64_t most =
      scenario.workload == Workload::kBench ? kMaxBenchViewers : kMaxViewers;
  double viewers = policy.HeadroomFor(scenario.bytes_per_second).streams;
  if (scenario.load.has_value())
    viewers = std::round(*scenario.load * capacity);
  if (scenario.viewers.has_value()) viewers = *scenario.viewers;
  if (viewers >= 1 && viewers <= most) return static_cast<int>(viewers);
  return absl::InvalidArgumentError(absl::StrFormat(
      "that makes %.0f viewers, and a simulation takes 1 to %d; these disks "
      "can carry %.1f at %s",
      viewers, most, capacity, FormatRate(scenario.bytes_per_second)));
}

// How long the measured part may last, if that is within reason.
absl::StatusOr<absl::Duration> TimeLimit(const Scenario& scenario, int viewers,
                                         absl::Duration period,
                                         absl::Duration interval) {
  absl::Duration each = scenario.dwell / viewers;
  if (scenario.workload == Workload::kBatch) each = interval / scenario.batch;
  if (scenario.workload == Workload::kTurnover) each = 3 * interval;
  const absl::Duration expected =
      std::min(scenario.duration, each * scenario.transitions);
  const double blocks_per_second =
      viewers * scenario.bytes_per_second / scenario.policy.block_bytes;
  const double seconds = absl::ToDoubleSeconds(expected + 10 * period);
  if (seconds * blocks_per_second > kMaxBlocks ||
      seconds * scenario.nodes * scenario.disks_per_node > kMaxDiskSeconds ||
      absl::ToDoubleSeconds(period) * blocks_per_second > kMaxBufferedBlocks) {
    return absl::InvalidArgumentError(absl::StrFormat(
        "playing %.3g blocks over %.3g s is more than the simulator's limit; "
        "lower --transitions, --dwell, --seconds or --streams",
        seconds * blocks_per_second, seconds));
  }
  // Viewers who wait for very long make few transitions.
  return std::min(scenario.duration, 20 * expected + absl::Hours(1));
}

}  // namespace

absl::StatusOr<Outcome> Simulate(const Scenario& scenario) {
  ASSIGN_OR_RETURN(const auto policy, MakePolicy(scenario.policy));
  return Simulate(scenario, *policy);
}

absl::StatusOr<Outcome> Simulate(const Scenario& scenario, Policy& policy) {
  const PolicyOptions& options = scenario.policy;
  ASSIGN_OR_RETURN(const Tuning tuning, ParseTuning(options.settings));
  if (scenario.workload == Workload::kBench &&
      ClipBytes(scenario) == kEndlessClipBytes) {
    return absl::InvalidArgumentError(
        "--workload bench needs clips that end; give a shorter --clip-length");
  }
  ASSIGN_OR_RETURN(const LayoutSpec layout, ChosenLayout(scenario, policy));
  const int64_t read_bytes = std::max(options.block_bytes, layout.stripe_bytes);
  absl::Duration period = absl::Seconds(read_bytes / scenario.bytes_per_second);
  if (const std::optional<Scheme> scheme = SchemeOf(options.name)) {
    ASSIGN_OR_RETURN(const CyclePlan plan, SizeCycle(*scheme, options, tuning));
    period = plan.period;
  }
  const absl::Duration interval = scenario.interval.value_or(period);

  std::vector<DiskLocation> disks;
  const ReadCost cost = options.disk_model.MeanCost(options.block_bytes);
  for (int disk = 0; disk < scenario.nodes * scenario.disks_per_node; ++disk) {
    disks.push_back({DiskId(disk), NodeId(disk % scenario.nodes)});
    policy.SetDisk({.id = disks.back().disk,
                    .node = disks.back().node,
                    .read_time = cost.block_time,
                    .seek_share = cost.seek_share},
                   absl::FromUnixNanos(SimulatedCluster::kBeginning));
  }
  ASSIGN_OR_RETURN(const int viewers,
                   CountViewers(scenario, policy, cost, read_bytes));
  ASSIGN_OR_RETURN(const absl::Duration limit,
                   TimeLimit(scenario, viewers, period, interval));
  SeededRandom random(scenario.seed);
  ASSIGN_OR_RETURN(Clips clips, PlaceClips(scenario, layout, disks, random));

  Outcome outcome;
  SimulatedCluster cluster(scenario, policy, viewers, ClipBytes(scenario));
  const Library library{.clips = std::move(clips),
                        .blocks = ClipBytes(scenario) / options.block_bytes};
  Audience audience(scenario, cluster, library, viewers, random, outcome);
  RETURN_IF_ERROR(audience.Arrive(absl::ToInt64Nanoseconds(period)));

  const Nanos begin = cluster.now();
  const Nanos busy_before = cluster.BusyNanos();
  const PlaybackTotals before = cluster.Totals();
  audience.Churn(absl::ToInt64Nanoseconds(interval),
                 begin + absl::ToInt64Nanoseconds(limit));
  audience.AwaitStarts(absl::ToInt64Nanoseconds(cost.block_time));
  RETURN_IF_ERROR(cluster.status());

  const PlaybackTotals& totals = cluster.Totals();
  const double stalled = totals.stalled_nanos - before.stalled_nanos;
  const double played = totals.playing_nanos - before.playing_nanos;
  const TableView view = policy.View(1);
  outcome.stripe_bytes = layout.stripe_bytes;
  outcome.overtaken = cluster.overtaken();
  outcome.ended = cluster.ended();
  outcome.reads = cluster.reads();
  outcome.late_reads = totals.late_reads;
  outcome.stalls = totals.stalls;
  outcome.peak_memory_bytes = std::llround(
      tuning.shared_buffers ? totals.peak_memory_bytes
                            : totals.peak_buffer_bytes * outcome.streams);
  outcome.backward_moves = view.backward_moves;
  outcome.forward_moves = view.forward_moves;
  outcome.replica_moves = view.replica_moves;
  outcome.hiccup_fraction = stalled / std::max(1.0, stalled + played);
  outcome.disk_busy = static_cast<double>(cluster.BusyNanos() - busy_before) /
                      std::max<Nanos>(1, cluster.now() - begin) / disks.size();
  outcome.slot = view.slot;
  outcome.measured = absl::Nanoseconds(cluster.now() - begin);
  return outcome;
}

}  // namespace segue
