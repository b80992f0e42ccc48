#include "network_node/adaptation/link_estimator.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <deque>
#include <limits>

#include "tools/sim/seeded_random.h"

namespace segue {
namespace {

constexpr int64_t kUnlimited = std::numeric_limits<int64_t>::max();

absl::Time At(double seconds) {
  return absl::FromUnixSeconds(1'800'000'000) + absl::Seconds(seconds);
}

// A sender, a first-in first-out link and a truthful player.
class Path {
 public:
  Path(double bytes_per_second, double round_trip)
      : bytes_per_second(bytes_per_second), round_trip(round_trip) {}

  // Sends at most `bytes` in this time, and returns the share of the link used.
  double Run(double seconds, int64_t bytes = kUnlimited) {
    const int64_t before = estimator.acknowledged_bytes();
    for (const double end = now_ + seconds; now_ < end; now_ += 0.001) {
      Acknowledge();
      while (const int64_t slice =
                 std::min(estimator.NextSliceBytes(), bytes)) {
        bytes -= slice;
        Send(slice);
      }
    }
    return static_cast<double>(estimator.acknowledged_bytes() - before) /
           (seconds * bytes_per_second);
  }

  void Send(int64_t bytes) {
    estimator.OnSent(bytes, At(now_));
    free_at_ = std::max(free_at_, now_) +
               static_cast<double>(bytes) / bytes_per_second;
    slices_.push_back({free_at_ + round_trip / 2, estimator.sent_bytes()});
  }

  // Holds up whatever is sent next.
  void Block(double seconds) { free_at_ = std::max(free_at_, now_) + seconds; }
  double QueueSeconds() const { return std::max(free_at_ - now_, 0.0); }
  LinkEstimate Estimate() const { return estimator.Estimate(At(now_)); }
  double EstimateOverTruth() const {
    return Estimate().bytes_per_second / bytes_per_second;
  }

  LinkEstimator estimator;
  double bytes_per_second;
  double round_trip;
  double report_interval = 0.025;
  double player_epoch = 12'345;

 private:
  struct Arrival {
    double at = 0;
    int64_t total_bytes = 0;
  };

  void Acknowledge() {
    const double player_now = now_ - round_trip / 2;
    if (player_now < next_report_at_ || slices_.empty() ||
        slices_.front().at > player_now) {
      return;
    }
    Arrival last;
    for (; !slices_.empty() && slices_.front().at <= player_now;
         slices_.pop_front()) {
      last = slices_.front();
    }
    estimator.OnAcknowledged(
        last.total_bytes,
        absl::Milliseconds(std::floor(1000 * (last.at + player_epoch))),
        At(now_));
    next_report_at_ = player_now + report_interval;
  }

  double now_ = 0;
  double free_at_ = 0;
  double next_report_at_ = 0;
  std::deque<Arrival> slices_;
};

TEST(LinkEstimator, FillsALinkWithAShortQueue) {
  for (const double rate : {100e3, 250e3, 2.5e6, 12e6}) {
    for (const double round_trip : {0.002, 0.04, 0.1, 0.2}) {
      for (const bool websocket : {true, false}) {
        if (!websocket && rate * round_trip > 2e6) continue;
        SCOPED_TRACE(testing::Message()
                     << rate << " " << round_trip << " " << websocket);
        Path path(rate, round_trip);
        if (!websocket) path.report_interval = std::max(round_trip, 0.025);
        path.Run(3);
        EXPECT_GT(path.Run(30), 0.95);
        EXPECT_NEAR(path.EstimateOverTruth(), 1, 0.05);
        EXPECT_LT(path.QueueSeconds(), 0.17 + (websocket ? 0 : round_trip));
        EXPECT_LT(absl::ToDoubleSeconds(path.Estimate().round_trip),
                  round_trip + 0.03);
        EXPECT_LT(path.Estimate().volatility, 0.15);
      }
    }
  }
}

TEST(LinkEstimator, IdleTimeAndLateReportsDoNotLowerTheRate) {
  Path path(2.5e6, 0.1);
  path.report_interval = 0.1;
  for (int fragment = 0; fragment < 60; ++fragment) path.Run(0.333, 90'000);
  EXPECT_GT(path.EstimateOverTruth(), 0.9);
  EXPECT_LT(path.EstimateOverTruth(), 1.3);
}

TEST(LinkEstimator, RemembersTheRateThroughAPauseWithSmallEvents) {
  Path path(2.5e6, 0.04);
  path.Run(2);
  for (int second = 0; second < 100; ++second) {
    path.Run(1, 0);
    path.Send(40);
  }
  EXPECT_NEAR(path.EstimateOverTruth(), 1, 0.05);
}

TEST(LinkEstimator, TheRateFallsDuringAnOutageAndTheWindowRecovers) {
  Path path(2.5e6, 0.02);
  path.Run(5);
  path.Block(1.5);
  path.Run(1.4);
  EXPECT_LT(path.EstimateOverTruth(), 0.4);
  EXPECT_EQ(path.estimator.NextSliceBytes(), 0);
  path.Run(0.7);
  EXPECT_GT(path.Run(1), 0.9);
  EXPECT_GT(path.Estimate().volatility, 0.3);
  path.Run(150);
  EXPECT_LT(path.Estimate().volatility, 0.1);
}

TEST(LinkEstimator, TheQueueShrinksWithTheLink) {
  Path path(500e3, 0.1);
  path.Run(5);
  path.bytes_per_second = 100e3;
  path.Run(3);
  EXPECT_LT(path.QueueSeconds(), 0.15);
  EXPECT_NEAR(path.EstimateOverTruth(), 1, 0.3);
}

TEST(LinkEstimator, LearnsThatThePathHasGrownLonger) {
  for (const double round_trip : {0.15, 0.3, 0.6}) {
    Path path(1e6, 0.02);
    path.Run(5);
    path.round_trip = round_trip;
    path.Run(20);
    EXPECT_GT(path.Run(5), 0.9) << round_trip;
  }
}

TEST(LinkEstimator, SurvivesAStepOfThePlayersClock) {
  for (const double step : {-3600.0, 3600.0}) {
    Path path(1e6, 0.04);
    path.Run(5);
    path.player_epoch += step;
    path.Run(1, 0);
    path.Run(1, 100);
    for (int fragment = 0; fragment < 30; ++fragment) path.Run(0.333, 90'000);
    EXPECT_NEAR(path.EstimateOverTruth(), 1, 0.1) << step;
  }
}

TEST(LinkEstimator, SlicesAreLargeOnLoopback) {
  Path path(1e9, 0);
  path.Run(0.2);
  path.Run(0.1, 0);
  EXPECT_EQ(path.estimator.NextSliceBytes(), 256 << 10);
}

TEST(LinkEstimator, ASilentPlayerGetsOnlyTheFirstWindow) {
  LinkEstimator estimator;
  while (const int64_t slice = estimator.NextSliceBytes()) {
    estimator.OnSent(slice, At(0));
  }
  EXPECT_NEAR(estimator.sent_bytes(), 64 << 10, 4 << 10);
  // These are merged, and can still be acknowledged one by one.
  for (int event = 0; event < 100'000; ++event) estimator.OnSent(20, At(1));
  estimator.OnAcknowledged(estimator.sent_bytes() - 20, absl::Seconds(2),
                           At(2));
  EXPECT_EQ(estimator.sent_bytes() - estimator.acknowledged_bytes(), 20);
  EXPECT_GT(estimator.NextSliceBytes(), 0);
}

int64_t AnyTotal(const LinkEstimator& estimator, SeededRandom& random) {
  switch (random.Below(4)) {
    case 0:
      return static_cast<int64_t>(random.Bits());
    case 1:
      return estimator.sent_bytes();
    default:
      return estimator.acknowledged_bytes() + random.Below(300'000) - 50'000;
  }
}

absl::Duration AnyTimestamp(double now, SeededRandom& random) {
  switch (random.Below(8)) {
    case 0:
      return absl::InfiniteDuration() * (random.Below(2) == 0 ? 1 : -1);
    case 1:
      return absl::Milliseconds(static_cast<int64_t>(random.Bits()));
    case 2:
      return absl::ZeroDuration();
    default:
      return absl::Seconds(now - random.Uniform() / 10);
  }
}

TEST(LinkEstimator, FalseAndOutOfOrderReportsBreakNoBound) {
  for (uint64_t seed = 0; seed < 200; ++seed) {
    SCOPED_TRACE(seed);
    SeededRandom random(seed);
    LinkEstimator estimator;
    const double pace = std::pow(10, 3 - 9 * random.Uniform());
    double now = 0;
    for (int step = 0; step < 500; ++step) {
      now += pace * random.Exponential();
      while (const int64_t slice = estimator.NextSliceBytes()) {
        ASSERT_GE(slice, 2 << 10);
        ASSERT_LE(slice, 256 << 10);
        estimator.OnSent(slice, At(now));
        ASSERT_LE(estimator.sent_bytes() - estimator.acknowledged_bytes(),
                  4 << 20);
        if (random.Below(20) == 0) break;
      }
      if (random.Below(3) == 0) estimator.OnSent(random.Below(300), At(now));
      const int64_t before = estimator.acknowledged_bytes();
      const int64_t total = AnyTotal(estimator, random);
      estimator.OnAcknowledged(total, AnyTimestamp(now, random), At(now));
      ASSERT_GE(estimator.acknowledged_bytes(), before);
      ASSERT_LE(estimator.acknowledged_bytes(), estimator.sent_bytes());
      if (estimator.acknowledged_bytes() == estimator.sent_bytes()) {
        ASSERT_GT(estimator.NextSliceBytes(), 0);
      }
      const LinkEstimate link = estimator.Estimate(At(now + pace));
      ASSERT_TRUE(std::isfinite(link.bytes_per_second));
      ASSERT_GT(link.bytes_per_second, 0);
      ASSERT_GE(link.round_trip, absl::ZeroDuration());
      ASSERT_LE(link.round_trip, absl::Seconds(now + 0.001));
      ASSERT_TRUE(link.volatility >= 0 && link.volatility <= 1);
    }
  }
}

}  // namespace
}  // namespace segue
