#include "tools/sim/links/link_simulator.h"

#include <gtest/gtest.h>

#include "tools/sim/links/fluid_link.h"
#include "tools/sim/links/segue_delivery.h"

namespace segue::links {
namespace {

constexpr double kMbps = 125'000;

Comparison OnSyntheticTraces(const Profile& profile) {
  Comparison total;
  for (uint64_t seed = 0; seed < 60; ++seed) {
    total.Add(Simulate(profile.scenario, profile.make_trace(seed), seed));
  }
  return total;
}

TEST(Trace, IsReadFromLinesOfMillisecondsAndKilobits) {
  const Trace trace = ParseTrace("9000 20000\r\n\n1500\t0\n").value();
  ASSERT_EQ(trace.size(), 2);
  EXPECT_EQ(trace[0].bytes_per_second, 20 * kMbps);
  EXPECT_EQ(trace[1].seconds, 1.5);
  for (const char* text : {"", "1000", "1000 0", "0 5", "1000 -1", "1 2 3",
                           "nan 5", "1000 inf", "a b"}) {
    EXPECT_FALSE(ParseTrace(text).ok()) << text;
  }
}

TEST(FluidLink, StartsSlowlyAndThenCarriesTheTracesRate) {
  const Trace trace = {{1, 20 * kMbps}};
  FluidLink link(trace, 0, 0.1);
  link.Send(100'000'000);
  const auto carried_in = [&](double seconds) {
    const int64_t before = link.arrived_bytes();
    for (int tick = 0; tick < seconds / kTick; ++tick) link.Tick();
    return static_cast<double>(link.arrived_bytes() - before);
  };
  EXPECT_LT(carried_in(0.2), 50'000);
  carried_in(1);
  EXPECT_NEAR(carried_in(1), 20 * kMbps, 0.2 * kMbps);
}

TEST(LinkSimulator, On3gSegueStallsLessAndJumpsSoonerAtTheSameHeight) {
  const auto [segue, hls] = OnSyntheticTraces(Profiles()[0]);
  EXPECT_LT(segue.stalled_seconds, 0.75 * hls.stalled_seconds);
  EXPECT_LT(segue.JumpQuantile(0.5), 0.75);
  EXPECT_GT(segue.MeanHeight(), hls.MeanHeight());
}

TEST(LinkSimulator, On4gSegueStallsLessAndJumpsInAThirdOfTheTime) {
  const auto [segue, hls] = OnSyntheticTraces(Profiles()[1]);
  EXPECT_LT(segue.stalled_seconds, hls.stalled_seconds);
  EXPECT_LT(segue.JumpQuantile(0.5), hls.JumpQuantile(0.5) / 3);
  EXPECT_GT(segue.MeanHeight(), 0.93 * hls.MeanHeight());
}

TEST(LinkSimulator, AShortOutageASecondAfterAJumpDoesNotStall) {
  const Trace trace = {{6, 20 * kMbps}, {1.5, 0}};
  for (const Profile& profile : Profiles()) {
    Scenario scenario = profile.scenario;
    scenario.round_trip_seconds = 0.02;
    for (uint64_t seed = 0; seed < 50; ++seed) {
      SeededRandom random(seed);
      const Title title(scenario.ladder, scenario.keyframe_seconds, random);
      FluidLink link(trace, 0, scenario.round_trip_seconds);
      Screen screen;
      SegueDelivery delivery(scenario, title, link, screen);
      for (int tick = 0; tick < 12 / kTick; ++tick) {
        if (tick == 0 || tick == static_cast<int>(5 / kTick)) {
          delivery.Jump(100 * random.Uniform(), tick * kTick);
        }
        delivery.Tick(tick * kTick);
        link.Tick();
        screen.Tick();
      }
      EXPECT_GT(screen.experience().played_seconds, 11);
      EXPECT_EQ(screen.experience().stalled_seconds, 0)
          << profile.name << " " << seed;
    }
  }
}

}  // namespace
}  // namespace segue::links
