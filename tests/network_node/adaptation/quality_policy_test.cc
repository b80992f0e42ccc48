#include "network_node/adaptation/quality_policy.h"

#include <gtest/gtest.h>

#include <cmath>
#include <vector>

#include "tools/sim/seeded_random.h"

namespace segue {
namespace {

constexpr double kMbps = 125'000;

// 8, 4 and 1 Mb/s, at a keyframe that is 2 s from the next.
std::vector<RenditionOption> Ladder() {
  return {{1080, 8 * kMbps, 2'000'000},
          {720, 4 * kMbps, 1'000'000},
          {360, 1 * kMbps, 250'000}};
}

ViewerConditions Viewer(double mbps, double buffered_seconds, int current = 2) {
  return {.link = {.bytes_per_second = mbps * kMbps},
          .buffered = absl::Seconds(buffered_seconds),
          .current = current};
}

TEST(ChooseRendition, AFastLinkReachesTheTopAtTheFirstKeyframe) {
  EXPECT_EQ(ChooseRendition(Ladder(), Viewer(16, 1.4)), 0);
}

TEST(ChooseRendition, ADeeperBufferAllowsAHigherRendition) {
  EXPECT_EQ(ChooseRendition(Ladder(), Viewer(6.5, 1)), 2);
  EXPECT_EQ(ChooseRendition(Ladder(), Viewer(6.5, 5)), 1);
  EXPECT_EQ(ChooseRendition(Ladder(), Viewer(6.5, 20)), 0);
}

TEST(ChooseRendition, QueuedBytesCountAgainstTheBuffer) {
  ViewerConditions viewer = Viewer(6.5, 5);
  viewer.queued_bytes = 3'500'000;
  EXPECT_EQ(ChooseRendition(Ladder(), viewer), 2);
}

TEST(ChooseRendition, KeepsARenditionThatItWouldNotClimbTo) {
  EXPECT_EQ(ChooseRendition(Ladder(), Viewer(8.5, 5, 0)), 0);
  EXPECT_EQ(ChooseRendition(Ladder(), Viewer(8.5, 5, 1)), 1);
}

TEST(ChooseRendition, BusyDisksLimitAFastLink) {
  ViewerConditions viewer = Viewer(100, 5);
  viewer.disk_bytes_per_second = 2 * kMbps;
  EXPECT_EQ(ChooseRendition(Ladder(), viewer), 2);
}

TEST(ChooseRendition, StopsAtTheFirstRenditionThatFillsThePlayer) {
  ViewerConditions viewer = Viewer(100, 20);
  for (const auto& [height, rendition] :
       {std::pair{0, 0}, {150, 2}, {360, 2}, {361, 1}, {721, 0}, {2160, 0}}) {
    viewer.player_height = height;
    EXPECT_EQ(ChooseRendition(Ladder(), viewer), rendition) << height;
  }
}

TEST(ReconsiderRendition, StepsDownOnlyAsFarAsItMust) {
  EXPECT_EQ(ReconsiderRendition(Ladder(), Viewer(9, 1.5, 0)), 0);
  EXPECT_EQ(ReconsiderRendition(Ladder(), Viewer(5, 2, 0)), 1);
  EXPECT_EQ(ReconsiderRendition(Ladder(), Viewer(2, 2, 0)), 2);
  EXPECT_EQ(ReconsiderRendition(Ladder(), Viewer(2, 20, 0)), 0);
}

TEST(ReconsiderRendition, FinishesAGroupWhoseRestIsSmallerThanThePreroll) {
  std::vector<RenditionOption> options = Ladder();
  options[0].bytes_to_keyframe = 200'000;
  EXPECT_EQ(ReconsiderRendition(options, Viewer(1, 2, 0)), 0);
}

TEST(BufferDepth, IsShallowOnlyOnASteadyFastLink) {
  ViewerConditions viewer = Viewer(20, 0);
  EXPECT_EQ(BufferDepth(Ladder(), viewer), absl::Seconds(10));
  viewer.link.volatility = 0.5;
  EXPECT_EQ(BufferDepth(Ladder(), viewer), absl::Seconds(60));
  EXPECT_EQ(BufferDepth(Ladder(), Viewer(10, 0)), absl::Seconds(60));
}

TEST(BufferDepth, FitsInABrowsersMemory) {
  EXPECT_EQ(BufferDepth({{2160, 40 * kMbps, 0}}, Viewer(50, 0)),
            absl::Seconds(12));
}

TEST(QualityPolicy, GivesAValidAnswerThatABetterLinkNeverLowers) {
  for (uint64_t seed = 0; seed < 5000; ++seed) {
    SCOPED_TRACE(seed);
    SeededRandom random(seed);
    const auto any_rate = [&] {
      return random.Below(10) == 0 ? 0 : std::pow(10, 9 * random.Uniform());
    };
    const int count = 1 + static_cast<int>(random.Below(6));
    std::vector<RenditionOption> options;
    options.reserve(count);
    double rate = any_rate();
    for (int i = 0; i < count; ++i) {
      options.push_back({1080 / (i + 1), rate, random.Below(10'000'000)});
      rate *= random.Uniform();
    }
    ViewerConditions viewer = {
        .link = {.bytes_per_second = any_rate(),
                 .volatility = random.Uniform()},
        .disk_bytes_per_second = any_rate(),
        .buffered = absl::Seconds(70 * random.Uniform() - 5),
        .queued_bytes = random.Below(5'000'000),
        .player_height = static_cast<int>(random.Below(1500)),
        .current = static_cast<int>(random.Below(count))};

    const int chosen = ChooseRendition(options, viewer);
    ASSERT_TRUE(chosen >= 0 && chosen < count);
    const int kept = ReconsiderRendition(options, viewer);
    ASSERT_TRUE(kept >= viewer.current && kept < count);
    ASSERT_LE(options[kept].bytes_to_keyframe,
              options[viewer.current].bytes_to_keyframe);
    ASSERT_GT(BufferDepth(options, viewer), absl::ZeroDuration());
    ASSERT_LE(BufferDepth(options, viewer), absl::Seconds(60));

    viewer.link.bytes_per_second *= 2;
    viewer.buffered += absl::Seconds(1);
    ASSERT_LE(ChooseRendition(options, viewer), chosen);
    ASSERT_LE(ReconsiderRendition(options, viewer), kept);
  }
}

}  // namespace
}  // namespace segue
