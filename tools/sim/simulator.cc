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
#include "tools/sim/seeded_random.h"
#include "tools/sim/simulated_cluster.h"

namespace segue {
namespace {

constexpr int64_t kEndlessClipBytes = int64_t{1} << 56;
constexpr int64_t kLandingBlocks = 1 << 16;
constexpr int64_t kMaxViewers = 1'000'000;
// Half an hour's work or so, and a span that Nanos can add up over all disks.
constexpr double kMaxBlocks = 2e9;
constexpr double kMaxDiskSeconds = 1e8;
constexpr double kMaxBufferedBlocks = 2e7;

using Clips = std::vector<std::shared_ptr<const Layout>>;

absl::StatusOr<LayoutSpec> ChosenLayout(const Scenario& scenario,
                                        const Policy& policy) {
  LayoutSpec spec = policy.DefaultLayout();
  if (scenario.chunk_bytes || scenario.overlap_bytes) {
    spec.kind = LayoutSpec::Kind::kOverlapping;
  }
  spec.kind = scenario.layout.value_or(spec.kind);
  spec.copies = scenario.copies.value_or(
      std::min(spec.copies, scenario.nodes * scenario.disks_per_node));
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

int HotClips(const Scenario& scenario) {
  return static_cast<int>(
      std::ceil(scenario.clips * scenario.hot_clips - 1e-9));
}

// The hot ones come first.
absl::StatusOr<Clips> PlaceClips(const Scenario& scenario, const Policy& policy,
                                 const std::vector<DiskLocation>& disks,
                                 SeededRandom& random) {
  ASSIGN_OR_RETURN(const LayoutSpec usual, ChosenLayout(scenario, policy));
  LayoutSpec hot = usual;
  if (usual.kind != LayoutSpec::Kind::kOverlapping) {
    hot.copies = std::max(usual.copies, scenario.hot_copies);
  } else if (scenario.hot_copies > 1) {
    const int64_t stride = std::max(usual.overlap_bytes, usual.block_bytes);
    hot.chunk_bytes = stride * scenario.hot_copies;
    hot.overlap_bytes = hot.chunk_bytes - stride;
  }
  Clips clips;
  for (int clip = 0; clip < scenario.clips; ++clip) {
    // First disks are dealt in turn, as an operator would balance whole clips.
    const uint64_t seed = (random.Bits() >> 20) * disks.size() + clip;
    ASSIGN_OR_RETURN(Layout layout,
                     PlaceClip(clip < HotClips(scenario) ? hot : usual,
                               kEndlessClipBytes, disks, seed));
    clips.push_back(std::make_shared<Layout>(std::move(layout)));
  }
  return clips;
}

absl::StatusOr<int> CountViewers(const Scenario& scenario,
                                 const Policy& policy) {
  const PolicyOptions& options = scenario.policy;
  const double reads =
      1 / absl::ToDoubleSeconds(
              options.disk_model.MeanReadTime(options.block_bytes));
  const double capacity = scenario.nodes * scenario.disks_per_node * reads *
                          options.block_bytes / scenario.bytes_per_second;
  double viewers = policy.HeadroomFor(scenario.bytes_per_second).streams;
  if (scenario.load.has_value())
    viewers = std::round(*scenario.load * capacity);
  if (scenario.viewers.has_value()) viewers = *scenario.viewers;
  if (viewers >= 1 && viewers <= kMaxViewers) return static_cast<int>(viewers);
  return absl::InvalidArgumentError(absl::StrFormat(
      "that makes %.0f viewers, and a simulation takes 1 to %d; these disks "
      "can carry %.1f at %s",
      viewers, kMaxViewers, capacity, FormatRate(scenario.bytes_per_second)));
}

// Makes the viewers come, jump and go.
class Audience {
 public:
  Audience(const Scenario& scenario, SimulatedCluster& cluster, Clips clips,
           int viewers, SeededRandom& random, Outcome& outcome)
      : scenario_(scenario),
        cluster_(cluster),
        clips_(std::move(clips)),
        viewers_(viewers),
        random_(random),
        outcome_(outcome) {}

  absl::Status Arrive(Nanos ramp) {
    absl::Status refusal;
    const Nanos begin = cluster_.now();
    for (int viewer = 0; viewer < viewers_; ++viewer) {
      cluster_.RunUntil(
          begin +
          static_cast<Nanos>((viewer + random_.Uniform()) * ramp / viewers_));
      if (absl::Status status = Start(viewer, NewTarget(false)); !status.ok()) {
        ++outcome_.refused;
        refusal = std::move(status);
      }
    }
    return outcome_.streams > 0 ? absl::OkStatus() : refusal;
  }

  void Churn(Nanos interval, Nanos end) {
    const double gap = absl::ToDoubleNanoseconds(scenario_.dwell) / viewers_;
    const auto passes = [&](Nanos from, double nanos) {
      cluster_.RunUntil(std::min(end, from + static_cast<Nanos>(nanos)));
      return cluster_.now() < end;
    };
    for (Nanos cycle = cluster_.now();
         outcome_.transitions < scenario_.transitions && cluster_.now() < end &&
         cluster_.status().ok();) {
      if (scenario_.workload == Workload::kBatch) {
        if (passes(cycle, random_.Uniform() * interval)) {
          Restart(Leave(scenario_.batch));
        }
        cycle += interval;
      } else if (scenario_.workload == Workload::kTurnover) {
        const std::vector<int> left = Leave(1);
        if (passes(cluster_.now(), (1 + random_.Uniform()) * interval)) {
          Restart(left);
        }
        passes(cluster_.now(), (1 + random_.Uniform()) * interval);
      } else if (passes(cluster_.now(), random_.Exponential() * gap)) {
        Jump();
      }
    }
  }

  // So that the longest waits are not the ones left out.
  void AwaitStarts(Nanos step) {
    constexpr int kMostSteps = 100'000;
    for (int viewer = 0, steps = 0; viewer < viewers_; ++viewer) {
      while (cluster_.HasStream(viewer) && !cluster_.Started(viewer) &&
             ++steps < kMostSteps) {
        cluster_.RunUntil(cluster_.now() + step);
      }
    }
  }

 private:
  SimulatedCluster::Target NewTarget(bool measured) {
    const int hot = HotClips(scenario_);
    const int cold = scenario_.clips - hot;
    const bool popular =
        cold == 0 || (hot > 0 && random_.Uniform() < scenario_.hot_requests);
    SimulatedCluster::Target target{
        .layout =
            clips_[popular ? random_.Below(hot) : hot + random_.Below(cold)],
        .offset = random_.Below(kLandingBlocks) * scenario_.policy.block_bytes,
        .urgent = measured && random_.Uniform() < scenario_.urgent_share};
    if (measured) {
      target.waits = target.urgent ? &outcome_.urgent : &outcome_.start;
    }
    return target;
  }

  absl::Status Start(int viewer, const SimulatedCluster::Target& target) {
    RETURN_IF_ERROR(cluster_.Play(viewer, target));
    outcome_.streams = std::max(outcome_.streams, ++streams_);
    return absl::OkStatus();
  }

  void Stop(int viewer) {
    cluster_.Stop(viewer);
    --streams_;
  }

  void Count(const absl::Status& transition) {
    ++outcome_.transitions;
    outcome_.refused_transitions += transition.ok() ? 0 : 1;
  }

  // A viewer who is playing. One who still waits is left alone, for cutting its
  // wait short would hide it; one who was turned away tries again.
  std::optional<int> Pick() {
    constexpr int kTries = 64;
    for (int tries = 0; tries < kTries; ++tries) {
      const auto viewer = static_cast<int>(random_.Below(viewers_));
      if (cluster_.Started(viewer)) return viewer;
      if (cluster_.HasStream(viewer)) continue;
      if (scenario_.workload == Workload::kBatch) continue;
      Start(viewer, NewTarget(false)).IgnoreError();
      break;
    }
    return std::nullopt;
  }

  void Jump() {
    const std::optional<int> viewer = Pick();
    if (!viewer.has_value()) return;
    const SimulatedCluster::Target target = NewTarget(true);
    if (target.urgent && scenario_.workload == Workload::kJumps) {
      return Count(cluster_.Play(*viewer, target));
    }
    Stop(*viewer);
    Count(Start(*viewer, target));
  }

  std::vector<int> Leave(int count) {
    std::vector<int> left;
    for (int i = 0; i < std::min(count, viewers_); ++i) {
      if (const std::optional<int> viewer = Pick()) {
        Stop(*viewer);
        left.push_back(*viewer);
      }
    }
    return left;
  }

  void Restart(const std::vector<int>& viewers) {
    for (int viewer : viewers) Count(Start(viewer, NewTarget(true)));
  }

  const Scenario& scenario_;
  SimulatedCluster& cluster_;
  const Clips clips_;
  const int viewers_;
  SeededRandom& random_;
  Outcome& outcome_;
  int64_t streams_ = 0;
};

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
  absl::Duration period =
      absl::Seconds(options.block_bytes / scenario.bytes_per_second);
  if (const std::optional<Scheme> scheme = SchemeOf(options.name)) {
    ASSIGN_OR_RETURN(const CyclePlan plan, SizeCycle(*scheme, options, tuning));
    period = plan.period;
  }
  const absl::Duration interval = scenario.interval.value_or(period);

  std::vector<DiskLocation> disks;
  const absl::Duration read_time =
      options.disk_model.MeanReadTime(options.block_bytes);
  for (int disk = 0; disk < scenario.nodes * scenario.disks_per_node; ++disk) {
    disks.push_back({DiskId(disk), NodeId(disk % scenario.nodes)});
    policy.SetDisk({disks.back().disk, disks.back().node, read_time},
                   absl::FromUnixNanos(SimulatedCluster::kBeginning));
  }
  ASSIGN_OR_RETURN(const int viewers, CountViewers(scenario, policy));
  ASSIGN_OR_RETURN(const absl::Duration limit,
                   TimeLimit(scenario, viewers, period, interval));
  SeededRandom random(scenario.seed);
  ASSIGN_OR_RETURN(Clips clips, PlaceClips(scenario, policy, disks, random));

  Outcome outcome;
  SimulatedCluster cluster(scenario, policy, viewers);
  Audience audience(scenario, cluster, std::move(clips), viewers, random,
                    outcome);
  const Nanos period_nanos = absl::ToInt64Nanoseconds(period);
  RETURN_IF_ERROR(audience.Arrive(8 * period_nanos));
  audience.AwaitStarts(period_nanos);
  cluster.RunUntil(cluster.now() + 2 * period_nanos);

  const Nanos begin = cluster.now();
  const Nanos busy_before = cluster.BusyNanos();
  const PlaybackTotals before = cluster.Totals();
  audience.Churn(absl::ToInt64Nanoseconds(interval),
                 begin + absl::ToInt64Nanoseconds(limit));
  audience.AwaitStarts(absl::ToInt64Nanoseconds(read_time));
  RETURN_IF_ERROR(cluster.status());

  const PlaybackTotals& totals = cluster.Totals();
  const double stalled = totals.stalled_nanos - before.stalled_nanos;
  const double played = totals.playing_nanos - before.playing_nanos;
  const TableView view = policy.View(1);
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
