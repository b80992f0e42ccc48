#include "network_node/admission/jump_limiter.h"

#include <gtest/gtest.h>

#include <random>
#include <vector>

namespace segue {
namespace {

using absl::Milliseconds;
using absl::Seconds;

constexpr absl::Time kStart = absl::UnixEpoch();
constexpr double kReadsPerJump = 1.5;

TEST(JumpLimiter, AScrubberIsNotSlowedWhileThereIsSpareDiskTime) {
  JumpLimiter limiter;
  limiter.set_spare_reads_per_second(16);
  RateLimit allowance = JumpLimiter::Allowance(Seconds(600));
  for (absl::Time now = kStart; now < kStart + Seconds(60);
       now += Milliseconds(100)) {
    ASSERT_EQ(limiter.Book(allowance, kReadsPerJump, now), now);
  }
}

TEST(JumpLimiter, AViewerWithinItsDwellNeverWaitsForThoseBeyondTheirs) {
  JumpLimiter limiter;
  limiter.set_spare_reads_per_second(0);
  RateLimit honest = JumpLimiter::Allowance(Seconds(20));
  RateLimit careless = JumpLimiter::Allowance(Seconds(600));
  for (absl::Time now = kStart; now < kStart + Seconds(600);
       now += Seconds(10)) {
    absl::Time last;
    for (int i = 0; i < 20; ++i)
      last = limiter.Book(careless, kReadsPerJump, now);
    ASSERT_GT(last, now);
    ASSERT_EQ(limiter.Book(honest, kReadsPerJump, now), now);
  }
}

TEST(JumpLimiter, NoPatternOfJumpsGetsMoreThanTheAllowancesAndTheSpareTime) {
  constexpr int kSeconds = 100;
  for (int seed = 0; seed < 50; ++seed) {
    std::mt19937 random(seed);
    const double spare = 1 + random() % 40;
    JumpLimiter limiter;
    limiter.set_spare_reads_per_second(spare);
    double most = (kSeconds + 0.5) * spare / kReadsPerJump + 1;
    std::vector<std::pair<RateLimit, absl::Time>> viewers;
    for (int i = 0; i < 20; ++i) {
      const double dwell = 2 + random() % 600;
      viewers.emplace_back(JumpLimiter::Allowance(Seconds(dwell)), kStart);
      most += 6 + kSeconds * 2 / dwell;
    }
    int granted = 0;
    const absl::Time end = kStart + Seconds(kSeconds);
    for (absl::Time now = kStart; now < end;
         now += Milliseconds(random() % 10)) {
      auto& [allowance, booked_for] = viewers[random() % viewers.size()];
      if (booked_for > now) continue;
      booked_for = limiter.Book(allowance, kReadsPerJump, now);
      ASSERT_GE(booked_for, now);
      if (booked_for < end) ++granted;
    }
    EXPECT_LE(granted, most) << "seed " << seed;
    EXPECT_GE(granted, 0.9 * kSeconds * spare / kReadsPerJump)
        << "seed " << seed;
  }
}

}  // namespace
}  // namespace segue
