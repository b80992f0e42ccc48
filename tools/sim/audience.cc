#include "tools/sim/audience.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <queue>
#include <utility>

#include "common/runtime/status.h"

namespace segue {
namespace {

// A jump lands among this many of a clip's first blocks.
constexpr int64_t kLandingBlocks = 1 << 16;
// The default of `segue bench --ramp`.
constexpr Nanos kBenchRamp = 3'000'000'000;

// The high bits of the number that chose a block choose a byte in it.
int64_t IntoBlock(uint64_t bits, int64_t block_bytes) {
  return static_cast<int64_t>((bits >> 32) % block_bytes);
}

}  // namespace

int CountHotClips(const Scenario& scenario) {
  return static_cast<int>(
      std::ceil(scenario.clips * scenario.hot_clips - 1e-9));
}

Audience::Audience(const Scenario& scenario, SimulatedCluster& cluster,
                   const Library& library, int viewers, SeededRandom& random,
                   Outcome& outcome)
    : scenario_(scenario),
      cluster_(cluster),
      library_(library),
      viewers_(viewers),
      random_(random),
      outcome_(outcome) {
  cluster_.set_next_clip([this](int viewer) { return NextClip(viewer); });
  if (scenario.workload != Workload::kBench) return;
  bench_.reserve(viewers);
  for (int viewer = 0; viewer < viewers; ++viewer) {
    bench_.push_back({SeededRandom(scenario.seed << 32 | viewer)});
  }
}

absl::Status Audience::Arrive(Nanos period) {
  const bool bench = !bench_.empty();
  const Nanos ramp = bench ? kBenchRamp : 8 * period;
  const Nanos begin = cluster_.now();
  absl::Status refusal;
  for (int viewer = 0; viewer < viewers_; ++viewer) {
    const double place = viewer + (bench ? 0 : random_.Uniform());
    cluster_.RunUntil(begin + static_cast<Nanos>(place * ramp / viewers_));
    absl::Status status =
        Start(viewer, bench ? BenchTarget(viewer, false) : NewTarget(false));
    if (!status.ok()) {
      ++outcome_.refused;
      refusal = std::move(status);
    }
  }
  if (outcome_.streams == 0) return refusal;
  // The bench begins to jump as soon as the last viewer plays.
  constexpr Nanos kBenchPoll = 10'000'000;
  AwaitStarts(bench ? kBenchPoll : period);
  if (!bench) cluster_.RunUntil(cluster_.now() + 2 * period);
  return absl::OkStatus();
}

bool Audience::GoesOn(Nanos end) const {
  return outcome_.transitions < scenario_.transitions && cluster_.now() < end &&
         cluster_.status().ok();
}

void Audience::Churn(Nanos interval, Nanos end) {
  if (!bench_.empty()) return JumpAsTheBench(end);
  const double gap = absl::ToDoubleNanoseconds(scenario_.dwell) / viewers_;
  const auto passes = [&](Nanos from, double nanos) {
    cluster_.RunUntil(std::min(end, from + static_cast<Nanos>(nanos)));
    return cluster_.now() < end;
  };
  for (Nanos cycle = cluster_.now(); GoesOn(end);) {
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

void Audience::AwaitStarts(Nanos step) {
  constexpr int kMostSteps = 100'000;
  for (int viewer = 0, steps = 0; viewer < viewers_; ++viewer) {
    while (cluster_.HasStream(viewer) && !cluster_.Started(viewer) &&
           ++steps < kMostSteps) {
      cluster_.RunUntil(cluster_.now() + step);
    }
  }
}

std::shared_ptr<const Layout> Audience::RandomClip() {
  const int hot = CountHotClips(scenario_);
  const int cold = scenario_.clips - hot;
  const bool popular =
      cold == 0 || (hot > 0 && random_.Uniform() < scenario_.hot_requests);
  return library_
      .clips[popular ? random_.Below(hot) : hot + random_.Below(cold)];
}

// The bench refills its queue when the clip's first bytes arrive, which is a
// little later. A viewer who jumps in between draws other numbers from then on.
std::shared_ptr<const Layout> Audience::NextClip(int viewer) {
  if (bench_.empty()) return RandomClip();
  auto& [random, queued] = bench_[viewer];
  const int64_t next = queued[0];
  queued = {queued[1], random.Below(scenario_.clips)};
  return library_.clips[next];
}

Audience::Target Audience::NewTarget(bool measured) {
  const int64_t block_bytes = scenario_.policy.block_bytes;
  Target target{.layout = RandomClip()};
  const uint64_t bits = random_.Bits();
  target.offset =
      static_cast<int64_t>(bits % std::min(kLandingBlocks, library_.blocks)) *
      block_bytes;
  target.into_block = IntoBlock(bits, block_bytes);
  if (measured) {
    target.urgent = random_.Uniform() < scenario_.urgent_share;
    target.waits = target.urgent ? &outcome_.urgent : &outcome_.start;
  }
  return target;
}

Audience::Target Audience::BenchTarget(int viewer, bool measured) {
  const int64_t block_bytes = scenario_.policy.block_bytes;
  auto& [random, queued] = bench_[viewer];
  Target target{.layout = library_.clips[random.Below(scenario_.clips)],
                .urgent = measured,
                .waits = measured ? &outcome_.urgent : nullptr};
  const uint64_t bits = random.Bits();
  target.offset = static_cast<int64_t>(bits % library_.blocks) * block_bytes;
  target.into_block = IntoBlock(bits, block_bytes);
  for (int64_t& clip : queued) clip = random.Below(scenario_.clips);
  return target;
}

absl::Status Audience::Start(int viewer, const Target& target) {
  RETURN_IF_ERROR(cluster_.Play(viewer, target));
  outcome_.streams = std::max(outcome_.streams, cluster_.streams());
  return absl::OkStatus();
}

void Audience::Count(const absl::Status& transition) {
  ++outcome_.transitions;
  outcome_.refused_transitions += transition.ok() ? 0 : 1;
}

// A viewer who has a stream; one who was turned away tries again. The papers'
// workloads leave a viewer who still waits alone, as they would end its stream
// and so hide its wait.
std::optional<int> Audience::Pick() {
  constexpr int kTries = 64;
  for (int tries = 0; tries < kTries; ++tries) {
    const auto viewer = static_cast<int>(random_.Below(viewers_));
    if (cluster_.HasStream(viewer)) {
      if (cluster_.Started(viewer) || scenario_.workload == Workload::kJumps) {
        return viewer;
      }
    } else if (scenario_.workload != Workload::kBatch) {
      Start(viewer, NewTarget(false)).IgnoreError();
      break;
    }
  }
  return std::nullopt;
}

void Audience::Jump() {
  const std::optional<int> viewer = Pick();
  if (!viewer.has_value()) return;
  const Target target = NewTarget(true);
  if (target.urgent && scenario_.workload == Workload::kJumps) {
    return Count(cluster_.Play(*viewer, target));
  }
  cluster_.Stop(*viewer);
  Count(Start(*viewer, target));
}

// A viewer who was turned away, or whose stream has ended, jumps no more.
void Audience::JumpAsTheBench(Nanos end) {
  using Due = std::pair<Nanos, int>;
  std::priority_queue<Due, std::vector<Due>, std::greater<>> jumps;
  const auto schedule = [&](int viewer) {
    const double dwell = absl::ToDoubleNanoseconds(scenario_.dwell) *
                         bench_[viewer].random.Exponential();
    const auto left = static_cast<double>(end - cluster_.now());
    jumps.emplace(
        dwell < left ? cluster_.now() + static_cast<Nanos>(dwell) : end,
        viewer);
  };
  for (int viewer = 0; viewer < viewers_; ++viewer) schedule(viewer);
  while (GoesOn(end) && !jumps.empty()) {
    const auto [time, viewer] = jumps.top();
    jumps.pop();
    cluster_.RunUntil(time);
    if (time >= end || !cluster_.HasStream(viewer)) continue;
    Count(cluster_.Play(viewer, BenchTarget(viewer, true)));
    schedule(viewer);
  }
}

std::vector<int> Audience::Leave(int count) {
  std::vector<int> left;
  for (int i = 0; i < std::min(count, viewers_); ++i) {
    if (const std::optional<int> viewer = Pick()) {
      cluster_.Stop(*viewer);
      left.push_back(*viewer);
    }
  }
  return left;
}

void Audience::Restart(const std::vector<int>& viewers) {
  for (int viewer : viewers) Count(Start(viewer, NewTarget(true)));
}

}  // namespace segue
