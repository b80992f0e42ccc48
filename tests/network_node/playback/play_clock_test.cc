#include "network_node/playback/play_clock.h"

#include <gtest/gtest.h>

#include <random>

namespace segue {
namespace {

using absl::Milliseconds;
using absl::Seconds;

constexpr absl::Time kStart = absl::UnixEpoch();
constexpr StreamContract kContract = {.opening = Milliseconds(400),
                                      .read_ahead = Seconds(2)};

PlayClock ClockAt(absl::Duration start, StreamContract contract = kContract) {
  PlayClock clock(start, kStart);
  clock.set_rules(PolicyRules(contract));
  return clock;
}

TEST(PlayClock, FirstUrgentThenTimedAndBeyondThatSpare) {
  const PlayClock clock = ClockAt(Seconds(30));
  EXPECT_EQ(clock.UrgencyOf(Seconds(30), kStart), Urgency::kUrgent);
  EXPECT_EQ(clock.UrgencyOf(Seconds(31), kStart), Urgency::kTimed);
  EXPECT_EQ(clock.UrgencyOf(Seconds(35), kStart), Urgency::kSpare);
  EXPECT_EQ(clock.UrgencyOf(Seconds(35), kStart + Seconds(3)), Urgency::kTimed);
  EXPECT_EQ(clock.PlayTime(Seconds(35)), kStart + Seconds(5));
}

TEST(PlayClock, APolicyThatOrdersItsOwnReadsGivesOnlySpareTime) {
  EXPECT_EQ(ClockAt({}, {.interchangeable = false}).UrgencyOf({}, kStart),
            Urgency::kSpare);
}

PlayClock RunningClock() {
  PlayClock clock(Urgency::kUrgent);
  clock.set_rules(PolicyRules(kContract));
  clock.Start(kStart, {});
  return clock;
}

TEST(PlayClock, FollowsAPlayerThatPausesOrSeeksWithinWhatWasRead) {
  PlayClock clock = RunningClock();
  clock.Follow(Seconds(1), Seconds(30), kStart + Seconds(10));
  EXPECT_EQ(clock.PlayTime(Seconds(1)), kStart + Seconds(10));
  clock.CountSpare(Seconds(27));
  clock.Follow(Seconds(20), Seconds(30), kStart + Seconds(10));
  EXPECT_EQ(clock.PlayTime(Seconds(20)), kStart + Seconds(10));
}

TEST(PlayClock, NoReportsMakeReservedReadsFallDueFasterThanPlay) {
  std::mt19937 random(5);
  PlayClock clock = RunningClock();
  absl::Duration read_until;
  absl::Duration reserved;
  for (absl::Time now = kStart; now < kStart + Seconds(300);
       now += Milliseconds(20)) {
    if (random() % 50 == 0) {
      const absl::Duration spare = Milliseconds(random() % 5000);
      read_until += spare;
      clock.CountSpare(spare);
    }
    clock.Follow(read_until + Seconds(10) - Milliseconds(random() % 11000),
                 read_until, now);
    // One reserved read may bring many fragments.
    while (clock.DueTime(read_until) <= now) {
      const absl::Duration read = Milliseconds(300 + random() % 4000);
      read_until += read;
      reserved += read;
    }
    ASSERT_LE(reserved, now - kStart + kContract.read_ahead + Seconds(5));
  }
  EXPECT_GT(reserved, Seconds(200));
}

TEST(PlayClock, OnlyAReaderFarAheadOfPlayRunsAhead) {
  const PlayClock clock = ClockAt({});
  EXPECT_FALSE(clock.RunsAhead(Seconds(6), kStart));
  EXPECT_TRUE(clock.RunsAhead(Seconds(30), kStart));
}

TEST(PlayClock, HoweverAReaderPausesItsTimedReadsKeepToPlaySpeed) {
  std::mt19937 random(1);
  PlayClock clock = ClockAt({});
  absl::Time now = kStart;
  absl::Duration place = Seconds(1);
  for (int round = 0; round < 1000; ++round) {
    now += Milliseconds(random() % 20000);
    const absl::Duration first = place;
    for (clock.Reach(place, now);
         clock.UrgencyOf(place, now) == Urgency::kTimed;
         place += Milliseconds(100)) {
      ASSERT_GE(clock.PlayTime(place), now);
    }
    ASSERT_LE(place - first, kContract.read_ahead + Milliseconds(100));
  }
}

TEST(PlayClock, AStreamReadsOnlyItsOpeningUntilItStarts) {
  PlayClock clock(Urgency::kStart);
  clock.set_rules(PolicyRules(kContract));
  EXPECT_EQ(clock.UrgencyOf(Milliseconds(400), kStart), Urgency::kStart);
  EXPECT_EQ(clock.DueTime(Milliseconds(401)), absl::InfiniteFuture());

  clock.Start(kStart, /*lag=*/Seconds(1));
  EXPECT_EQ(clock.UrgencyOf(Milliseconds(400), kStart), Urgency::kTimed);
  EXPECT_EQ(clock.DueTime(Seconds(5)), kStart + Seconds(3));
  EXPECT_EQ(clock.Deadline(Seconds(5), kStart), kStart + Seconds(5));
  EXPECT_EQ(clock.PlayTime(Seconds(5)), kStart + Seconds(6));
  clock.Delay(Seconds(2));
  EXPECT_EQ(clock.DueTime(Seconds(5)), kStart + Seconds(5));
}

TEST(PlayClock, ADownloadIsGuaranteedOnlyItsFirstByte) {
  PlayClock clock(Seconds(3), kStart, /*last_guaranteed=*/Seconds(3));
  clock.set_rules(PolicyRules(kContract));
  EXPECT_EQ(clock.UrgencyOf(Seconds(3), kStart), Urgency::kUrgent);
  EXPECT_EQ(clock.UrgencyOf(Milliseconds(3001), kStart + absl::Hours(1)),
            Urgency::kSpare);
}

}  // namespace
}  // namespace segue
