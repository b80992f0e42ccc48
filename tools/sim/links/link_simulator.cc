#include "tools/sim/links/link_simulator.h"

#include "tools/sim/links/fluid_link.h"
#include "tools/sim/links/hls_delivery.h"
#include "tools/sim/links/segue_delivery.h"
#include "tools/sim/seeded_random.h"

namespace segue::links {
namespace {

// Jumps land in this much of the title.
constexpr double kTitleSeconds = 600;

template <typename Delivery>
Experience Play(const Scenario& scenario, const Trace& trace, uint64_t seed) {
  // A synthetic trace may have been made from the same seed.
  SeededRandom random(~seed);
  double trace_seconds = 0;
  for (const TraceStep& step : trace) trace_seconds += step.seconds;
  FluidLink link(trace, trace_seconds * random.Uniform(),
                 scenario.round_trip_seconds);
  const Title title(scenario.ladder, scenario.keyframe_seconds, random);
  Screen screen;
  Delivery delivery(scenario, title, link, screen);

  double next_jump_at = 0;
  const auto ticks = static_cast<int>(scenario.seconds / kTick);
  for (int tick = 0; tick < ticks; ++tick) {
    const double now = tick * kTick;
    if (now >= next_jump_at) {
      delivery.Jump(kTitleSeconds * random.Uniform(), now);
      next_jump_at +=
          scenario.jump_every_seconds * (0.8 + 0.4 * random.Uniform());
      // The run's end must not cut a jump short.
      if (next_jump_at + scenario.jump_every_seconds / 2 > scenario.seconds) {
        next_jump_at = scenario.seconds;
      }
    }
    delivery.Tick(now);
    link.Tick();
    screen.Tick();
  }
  return screen.experience();
}

}  // namespace

std::vector<Profile> Profiles() {
  const Ladder small = {{360, 2000}, {270, 1000}, {180, 400}};
  const Ladder large = {{1080, 8000}, {720, 4000}, {480, 1500}, {270, 500}};
  return {
      {"3g", {.ladder = small, .round_trip_seconds = 0.1}, Synthetic3g},
      {"4g", {.ladder = large, .round_trip_seconds = 0.04}, Synthetic4g},
      {"wifi", {.ladder = small, .round_trip_seconds = 0.02}, SyntheticWifi}};
}

Comparison Simulate(const Scenario& scenario, const Trace& trace,
                    uint64_t seed) {
  return {Play<SegueDelivery>(scenario, trace, seed),
          Play<HlsDelivery>(scenario, trace, seed)};
}

}  // namespace segue::links
