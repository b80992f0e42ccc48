#include "tools/bench/compare/audience.h"

#include <algorithm>

namespace segue::compare {

Audience::Audience(const Options& options, const Library& library,
                   const std::vector<int>& ports,
                   const PlayerMaker& make_player)
    : options_(options), library_(library), random_(options.seed) {
  loop_.Run([&] {
    for (int port : ports) clients_.emplace_back(loop_, port);
    const absl::Time now = MonotonicNow();
    for (int i = 0; i < options_.viewers; ++i) {
      const int next_clip = i % library_.clips();
      Viewer& viewer =
          viewers_.emplace_back(Viewer{Meter(library_, next_clip, tally_)});
      viewer.player = make_player({loop_, clients_[i % clients_.size()],
                                   viewer.meter, next_clip, options_.dwell});
      arrivals_.push_back(now + options_.ramp *
                                    std::uniform_real_distribution()(random_));
    }
    std::sort(arrivals_.begin(), arrivals_.end());
    Arrive();
  });
}

Audience::~Audience() {
  Finish();
  loop_.Stop();
}

void Audience::Arrive() {
  if (arrived_ == viewers_.size()) return;
  timer_.At(arrivals_[arrived_], [this] {
    PlayAnywhere(viewers_[arrived_++]);
    Arrive();
  });
}

void Audience::StartJumping() {
  loop_.Run([this] { ScheduleJump(MonotonicNow()); });
}

// Together, the viewers' exponential dwells make one Poisson process.
void Audience::ScheduleJump(absl::Time after) {
  if (AllJumped()) return;
  const absl::Time when = after + options_.dwell / options_.viewers *
                                      std::exponential_distribution()(random_);
  timer_.At(when, [this, when] {
    Viewer& viewer = viewers_[random_() % viewers_.size()];
    jumps_ += viewer.meter.refused() ? 0 : 1;
    PlayAnywhere(viewer);
    ScheduleJump(when);
  });
}

void Audience::PlayAnywhere(Viewer& viewer) {
  // Drawn in any case, so that every server gets the same jumps.
  const Place place{
      static_cast<int>(random_() % library_.clips()),
      static_cast<int64_t>(random_() % library_.blocks_per_clip())};
  if (viewer.meter.refused()) return;
  const int64_t request = viewer.meter.OnRequest(place, MonotonicNow());
  if (!viewer.meter.ended()) viewer.player->Play(request, place);
}

bool Audience::AllJumped() const {
  return jumps_ == options_.jumps || tally_.refused == options_.viewers;
}

Audience::State Audience::state() {
  State state;
  loop_.Run([&] {
    const auto waits = [](const Viewer& one) { return one.meter.waiting(); };
    state = {.settled = arrived_ == viewers_.size() &&
                        std::none_of(viewers_.begin(), viewers_.end(), waits),
             .jumped = AllJumped(),
             .jumps = jumps_};
  });
  return state;
}

Tally Audience::Finish() {
  loop_.Run([this] {
    timer_.Cancel();
    const absl::Time now = MonotonicNow();
    for (Viewer& viewer : viewers_) viewer.meter.OnEnd(absl::OkStatus(), now);
    clients_.clear();
    viewers_.clear();
  });
  return tally_;
}

}  // namespace segue::compare
