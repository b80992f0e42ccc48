#include "tools/bench/load_generator.h"

#include <algorithm>
#include <random>
#include <utility>

namespace segue {

struct LoadGenerator::Viewer {
  Viewer(LoadGenerator& owner, size_t number)
      : number(number),
        random(owner.workload_.seed << 32 | number),
        timer(owner.loop_),
        meter(
            [ this, &
              owner ]() -> auto& { return owner.stats_[player->node()]; },
            owner.workload_.strict) {}

  const size_t number;
  // Each viewer has its own, so that its choices do not depend on how the
  // server treats the others.
  std::mt19937_64 random;
  Timer timer;
  LatencyMeter meter;
  // Null until the viewer arrives.
  std::unique_ptr<Player> player;
};

LoadGenerator::LoadGenerator(std::unique_ptr<PlayerFactory> players,
                             const std::vector<BenchClip>& clips,
                             Workload workload)
    : players_(std::move(players)),
      loop_(players_->loop()),
      clips_(clips),
      workload_(std::move(workload)) {
  loop_.Run([this] {
    const absl::Time start = MonotonicNow();
    for (int64_t i = 0; i < workload_.viewers; ++i) {
      Viewer& viewer =
          *viewers_.emplace_back(std::make_unique<Viewer>(*this, i));
      const absl::Duration delay =
          workload_.random_arrivals
              ? workload_.ramp * std::uniform_real_distribution()(viewer.random)
              : workload_.ramp * i / workload_.viewers;
      viewer.timer.At(start + delay, [this, &viewer] { Open(viewer); });
    }
  });
}

LoadGenerator::~LoadGenerator() {
  Finish();
  loop_.Stop();
}

void LoadGenerator::Open(Viewer& viewer) {
  viewer.player = players_->NewPlayer(
      {.loop = loop_,
       .clips = clips_,
       .meter = viewer.meter,
       .viewer = viewer.number,
       .dwell = workload_.dwell,
       .next_clip = [this, &viewer] {
         return ChooseClip(viewer,
                           workload_.seek_only || workload_.fixed_next_clip);
       }});
  viewer.player->Play(
      workload_.from_start
          ? ClipPosition{.clip = ChooseClip(viewer, workload_.seek_only),
                         .time = absl::ZeroDuration()}
          : ChoosePosition(viewer));
}

void LoadGenerator::StartJumping() {
  loop_.Run([this] {
    if (!workload_.script.empty()) return PlayScript(0, MonotonicNow());
    for (const auto& viewer : viewers_) {
      if (viewer->player != nullptr) ScheduleJump(*viewer, MonotonicNow());
    }
  });
}

void LoadGenerator::StopJumping() {
  loop_.Run([this] {
    script_timer_.Cancel();
    for (const auto& viewer : viewers_) viewer->timer.Cancel();
  });
}

void LoadGenerator::JumpOnce() {
  loop_.Run(
      [this] { viewers_[0]->player->Play(ChoosePosition(*viewers_[0])); });
}

void LoadGenerator::ScheduleJump(Viewer& viewer, absl::Time after) {
  const absl::Time when =
      after + workload_.dwell * std::exponential_distribution()(viewer.random);
  viewer.timer.At(when, [this, &viewer, when] {
    const bool gone =
        workload_.strict ? viewer.meter.refused() : viewer.meter.ended();
    if (gone || jumps_ == workload_.max_jumps) return;
    ++jumps_;
    viewer.player->Play(ChoosePosition(viewer));
    ScheduleJump(viewer, when);
  });
}

void LoadGenerator::PlayScript(size_t next, absl::Time start) {
  if (next == workload_.script.size()) return;
  const ScriptedJump& jump = workload_.script[next];
  script_timer_.At(start + jump.time, [=, this, &jump] {
    const auto clip = std::ranges::find(clips_, jump.clip, &BenchClip::name);
    viewers_[jump.viewer.value_or(next) % viewers_.size()]->player->Play(
        {.clip = static_cast<size_t>(clip - clips_.begin()), .time = jump.at});
    PlayScript(next + 1, start);
  });
}

// The viewers' own clips are assigned round-robin.
size_t LoadGenerator::ChooseClip(Viewer& viewer, bool own) const {
  return (own ? viewer.number : viewer.random()) % clips_.size();
}

ClipPosition LoadGenerator::ChoosePosition(Viewer& viewer) const {
  ClipPosition position{.clip = ChooseClip(viewer, workload_.seek_only)};
  const BenchClip& clip = clips_[position.clip];
  if (workload_.seek_only || workload_.to_keyframes) {
    position.time = absl::Microseconds(static_cast<int64_t>(
        viewer.random() % absl::ToInt64Microseconds(clip.index.duration())));
  } else {
    position.block = static_cast<int64_t>(viewer.random() % clip.blocks());
  }
  return position;
}

LoadGenerator::State LoadGenerator::state() {
  State state{.settled = true};
  loop_.Run([&] {
    bool all_refused = true;
    for (const auto& viewer : viewers_) {
      state.settled &= viewer->player != nullptr && viewer->meter.settled();
      all_refused &= viewer->meter.refused();
    }
    state.jumps = jumps_;
    state.done_jumping = all_refused || jumps_ == workload_.max_jumps;
  });
  return state;
}

ViewerStats LoadGenerator::Total() {
  ViewerStats total;
  loop_.Run([&] {
    for (const auto& [node, stats] : stats_) total.Add(stats);
  });
  return total;
}

std::map<size_t, ViewerStats> LoadGenerator::Finish() {
  loop_.Run([this] {
    script_timer_.Cancel();
    const absl::Time now = MonotonicNow();
    for (const auto& viewer : viewers_) {
      if (viewer->player != nullptr) viewer->meter.OnEnd(absl::OkStatus(), now);
    }
    viewers_.clear();
  });
  return stats_;
}

}  // namespace segue
