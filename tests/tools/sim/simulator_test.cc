#include "tools/sim/simulator.h"

#include <gtest/gtest.h>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "coordinator/scheduling/policy_registry.h"
#include "tools/sim/papers/comparison.h"
#include "tools/sim/playback.h"
#include "tools/sim/seeded_random.h"
#include "tools/sim/simulated_disk.h"
#include "tools/sim/study/scenario_flags.h"

namespace segue {
namespace {

constexpr Nanos kMs = 1'000'000;
constexpr char kBarracuda[] = "--disk-model barracuda --rate 1.5Mbps ";

Scenario Of(const std::string& flags) {
  return ReadScenario(ParseFlags(flags)).value();
}
Outcome Sim(const std::string& flags) { return Simulate(Of(flags)).value(); }
double Get(const Outcome& outcome, const char* field) {
  return NumberIn(Summarize(outcome), field).value();
}

TEST(SimulatedDisk, AnUrgentReadCutsInAndTheOtherSeeksAgain) {
  const DiskModel model = LoadDiskModel("reddy").value();
  SimulatedDisk disk(model, true);
  disk.Enqueue({.id = 1, .bytes = kDefaultBlockBytes}, 0);
  ASSERT_EQ(disk.Begin(0), 1);
  disk.Enqueue({.id = 2, .urgent = true, .bytes = kDefaultBlockBytes},
               30 * kMs);
  ASSERT_EQ(disk.stops_at(), 39 * kMs);
  EXPECT_EQ(disk.Stop(), std::nullopt);
  ASSERT_EQ(disk.Begin(39 * kMs), 2);
  EXPECT_EQ(disk.Stop(), 2);
  ASSERT_EQ(disk.Begin(103 * kMs), 1);
  EXPECT_EQ(disk.stops_at(), (103 + 14 + 25) * kMs);
}

// A 16 KiB page of the reddy drive, whose slice is four of them.
constexpr Nanos kPage = 3'125'000;
constexpr Nanos kSeek = 14 * kMs;

TEST(SimulatedDisk, HandsOverTheKeyframeAndTheOpeningInWholePages) {
  const DiskModel model = LoadDiskModel("reddy").value();
  SimulatedDisk disk(model, true);
  disk.Enqueue({.id = 1,
                .urgent = true,
                .bytes = kDefaultBlockBytes - 100,
                .in_parts = true,
                .offset = 100,
                .first_bytes = kShortPageBytes,
                .urgent_bytes = 100'000},
               0);
  ASSERT_EQ(disk.Begin(0), 1);
  EXPECT_EQ(disk.stops_at(), kSeek + 2 * kPage);
  EXPECT_EQ(disk.Stop(), std::nullopt);
  EXPECT_EQ(disk.part().bytes, 2 * kShortPageBytes - 100);
  EXPECT_EQ(disk.stops_at(), kSeek + 7 * kPage);
  EXPECT_EQ(disk.Stop(), std::nullopt);
  EXPECT_EQ(disk.part().bytes, 5 * kShortPageBytes);
  EXPECT_EQ(disk.stops_at(), kSeek + 16 * kPage);
  EXPECT_EQ(disk.Stop(), 1);
}

TEST(SimulatedDisk, AnUrgentReadWaitsForAnothersOpeningAndForOneSlice) {
  const DiskModel model = LoadDiskModel("reddy").value();
  for (const int64_t opening_pages : {1, 6}) {
    SimulatedDisk disk(model, true);
    SimulatedDisk::Read read{.id = 1,
                             .urgent = true,
                             .bytes = kDefaultBlockBytes,
                             .in_parts = true,
                             .urgent_bytes = opening_pages * kShortPageBytes};
    disk.Enqueue(read, 0);
    ASSERT_EQ(disk.Begin(0), 1);
    read.id = 2;
    disk.Enqueue(read, kMs);
    Nanos now = 0;
    while (disk.stops_at() != kNever) {
      now = disk.stops_at();
      ASSERT_EQ(disk.Stop(), std::nullopt);
    }
    EXPECT_EQ(now, kSeek + std::max<int64_t>(4, opening_pages) * kPage);
    EXPECT_EQ(disk.Begin(now), 2);
  }
}

TEST(SimulatedDisk, EveryReadEndsOnceAndItsPartsAreLessThanTheWhole) {
  for (const char* drive : {"reddy", "hdd", "none"}) {
    const DiskModel model = LoadDiskModel(drive).value();
    SimulatedDisk disk(model, true);
    SeededRandom random(1);
    std::vector<int64_t> left;
    Nanos now = 0;
    const auto run_until = [&](Nanos time) {
      for (disk.Begin(now); disk.stops_at() < time; disk.Begin(now)) {
        ASSERT_GE(disk.stops_at(), now);
        now = disk.stops_at();
        if (const std::optional<int> id = disk.Stop()) {
          ASSERT_GT(std::exchange(left[*id], 0), 0);
        } else {
          ASSERT_GT(disk.part().bytes, 0);
          ASSERT_GT(left[disk.part().id] -= disk.part().bytes, 0);
        }
      }
      now = time;
    };
    const Nanos gap = absl::ToInt64Nanoseconds(model.MeanReadTime(2 << 20));
    for (int id = 0; id < 2000; ++id) {
      const int64_t bytes = left.emplace_back(1 + random.Below(1 << 20));
      disk.Enqueue({.id = id,
                    .urgent = random.Below(2) == 0,
                    .deadline = now,
                    .position = random.Uniform(),
                    .bytes = bytes,
                    .in_parts = true,
                    .offset = random.Below(1 << 20),
                    .first_bytes = random.Below(bytes),
                    .urgent_bytes = random.Below(bytes),
                    .plays_at = now + random.Below(gap)},
                   now);
      run_until(now + random.Below(gap));
    }
    run_until(kNever);
    EXPECT_EQ(left, std::vector<int64_t>(left.size())) << drive;
  }
}

TEST(SimulatedDisk, ADeepQueuePositionsDuringEarlierTransfers) {
  DiskModel model = LoadDiskModel("reddy").value();
  model.queue_depth = 2;
  SimulatedDisk disk(model, true);
  for (int id = 0; id < 3; ++id) {
    disk.Enqueue({.id = id, .bytes = kShortPageBytes}, 0);
  }
  // The third read has no place in the drive until the first has ended.
  Nanos now = 0;
  for (const Nanos end :
       {kSeek + kPage, kSeek + 2 * kPage, 2 * (kSeek + kPage)}) {
    disk.Begin(now);
    now = disk.stops_at();
    EXPECT_EQ(now, end);
    disk.Stop();
  }
}

TEST(Playback, SeesAStallAndTheMemoryHeld) {
  PlaybackTotals totals{.bytes_per_nano = 1};
  Playback playback(&totals);
  playback.Allocate(100, 0);
  playback.Arrive(0, 100, 10);
  playback.Play(10);
  playback.Allocate(200, 50);
  playback.Arrive(200, 100, 60);
  playback.Arrive(100, 100, 140);
  EXPECT_EQ(totals.peak_memory_bytes, 260);
  EXPECT_EQ(totals.stalls, 1);
  EXPECT_EQ(totals.stalled_nanos, 30);
  EXPECT_EQ(playback.PlayTime(100), 140);
  playback.Reset(200);
  EXPECT_EQ(totals.memory_bytes, 0);
}

TEST(Simulator, ASeedReplaysExactly) {
  for (const std::string& policy : PolicyNames()) {
    const std::string flags =
        "--nodes 4 --transitions 300 --dwell 10 --policy " + policy;
    const Outcome first = Sim(flags);
    EXPECT_EQ(first.urgent.ms, Sim(flags).urgent.ms) << policy;
    EXPECT_NE(first.urgent.ms, Sim(flags + " --seed 2").urgent.ms) << policy;
    EXPECT_EQ(std::ssize(first.urgent.ms),
              first.transitions - first.refused_transitions);
  }
}

TEST(Simulator, AJumpOnIdleDisksTakesOneReadAtMost) {
  const Outcome outcome = Sim("--nodes 16 --viewers 1 --transitions 1000");
  // The block's length lies on two disks, which read at once.
  EXPECT_GT(Get(outcome, "urgent_ms.p50"), 14 + 25);
  EXPECT_LE(Get(outcome, "urgent_ms.p50"), 64);
  // The keyframe's 48 KiB touch four pages.
  EXPECT_EQ(Get(outcome, "first_picture_ms.p50"), 14 + 12.5);
}

TEST(Simulator, LoadCountsReadsOfTheStripeUnit) {
  const std::string flags =
      "--nodes 4 --disk-model hdd --rate 8Mbps --load 0.5 --dwell 20 "
      "--transitions 1000 --policy ";
  const double read =
      absl::ToDoubleSeconds(LoadDiskModel("hdd").value().MeanReadTime(4 << 20));
  for (const char* policy : {"segue", "fifo"}) {
    const Outcome outcome = Sim(flags + policy);
    EXPECT_EQ(outcome.stripe_bytes, 4 << 20) << policy;
    EXPECT_NEAR(outcome.streams, 0.5 * 4 * (4 << 20) / read / 1e6, 1) << policy;
    EXPECT_NEAR(outcome.disk_busy, 0.6, 0.1) << policy;
    EXPECT_EQ(outcome.urgent.first_picture_ms.size(), 1000) << policy;
  }
  EXPECT_EQ(Sim(flags + "segue --clip-length 4.2").stripe_bytes, 1 << 20);
}

TEST(Simulator, AnOvertakenJumpWaitsUntilTheLaterOneIsAnswered) {
  const std::string flags =
      "--policy 2db --nodes 4 --load 0.3 --dwell 2 --delivery blocks "
      "--transitions 2000 --workload ";
  const Outcome jumps = Sim(flags + "jumps");
  const Outcome churn = Sim(flags + "churn");
  EXPECT_EQ(churn.overtaken, 0);
  EXPECT_NEAR(jumps.overtaken, 2000 * (Get(churn, "urgent_ms.mean") / 1000 / 2),
              50);
  EXPECT_EQ(jumps.urgent.ms.size(), 2000);
  EXPECT_EQ(jumps.urgent.slots.size(), 2000);
  EXPECT_GT(Get(jumps, "urgent_ms.p99"), 1.3 * Get(churn, "urgent_ms.p99"));
}

TEST(Simulator, EveryPolicyPlaysOnWhenAClipEnds) {
  for (const std::string& policy : PolicyNames()) {
    for (const char* length : {"1ms", "10"}) {
      const Outcome outcome = Sim(absl::StrCat(
          "--nodes 4 --viewers 8 --delivery blocks --dwell 60 --seconds 600 "
          "--network-delay 1ms --policy ",
          policy, " --clip-length ", length));
      SCOPED_TRACE(absl::StrCat(policy, " ", length));
      EXPECT_EQ(outcome.ended, 0);
      EXPECT_EQ(std::ssize(outcome.urgent.ms), outcome.transitions);
      // Viewers who stopped at a clip's end would keep the disks 2% busy.
      EXPECT_GT(outcome.disk_busy, 0.04);
    }
  }
}

TEST(Simulator, TheBenchsJumpsDependOnlyOnTheSeed) {
  const auto jumps = [](const std::string& more) {
    return Sim("--workload bench --nodes 4 --viewers 20 --clip-length 1e7 "
               "--seconds 600 --delivery blocks " +
               more)
        .transitions;
  };
  EXPECT_NEAR(jumps("--policy reddy"), 20 * 600 / 20.0, 80);
  EXPECT_EQ(jumps("--policy reddy"), jumps("--policy 2db"));
  EXPECT_NE(jumps("--policy reddy"), jumps("--policy reddy --seed 2"));
}

TEST(Simulator, OverloadStallsFifoAndIsRefusedBySegue) {
  const std::string flags = "--nodes 4 --load 1.2 --seconds 120 --policy ";
  const Outcome fifo = Sim(flags + "fifo");
  EXPECT_GT(fifo.hiccup_fraction, 0.1);
  EXPECT_GT(fifo.late_reads, 0);
  const Outcome segue = Sim(flags + "segue");
  EXPECT_GT(segue.refused, 0);
  EXPECT_LE(segue.disk_busy, 1);
}

TEST(Segue, WaitsNoSlotsAndIsNeverLateUpTo95PercentLoad) {
  for (const char* load : {"0.8", "0.9", "0.95"}) {
    const Outcome outcome = Sim(absl::StrCat(
        "--nodes 16 --disks-per-node 10 --clips 20 --transitions 5000 --load ",
        load));
    EXPECT_EQ(outcome.refused, 0) << load;
    EXPECT_EQ(Get(outcome, "wait_slots.p99"), 0) << load;
    EXPECT_EQ(outcome.late_reads, 0) << load;
  }
}

TEST(Reddy, NeedsBothMovesWhenEveryRequestIsUrgent) {
  const auto p99 = [](const char* more) {
    const Outcome outcome = Sim(absl::StrCat(
        "--policy reddy --nodes 16 --disks-per-node 2 --transitions 4000 ",
        more));
    EXPECT_EQ(outcome.stalls, 0) << more;
    return Get(outcome, "wait_slots.p99");
  };
  EXPECT_GT(p99("--moves none"), 30);
  EXPECT_GT(p99("--moves backward"), 30);
  EXPECT_LE(p99("--moves backward --urgent 0.2 --latency-target 10"), 10);
  EXPECT_LE(p99("--moves both"), 5);
}

TEST(TwoDb, CopiesOfHotClipsAndACushionEndTheHiccups) {
  const std::string flags = absl::StrCat(kBarracuda,
                                         "--policy 2db --streams 40 --nodes 10 "
                                         "--copies 1 --batch 1 --seconds 200 ");
  EXPECT_GT(Sim(flags + "--hot-copies 1 --cushion 2").stalls, 0);
  EXPECT_GT(Sim(flags + "--hot-copies 3 --cushion 0").stalls, 0);
  EXPECT_EQ(Sim(flags + "--hot-copies 3 --cushion 2").stalls, 0);
}

TEST(AdaptiveCycle, StallsWithoutPrebufferingAndNotWithIt) {
  for (const char* streams :
       {"--rate 19.2Mbps --streams 7", "--rate 1.5Mbps --streams 90"}) {
    const std::string flags = absl::StrCat(
        "--policy adaptive-cycle --disk-model deskstar --workload turnover "
        "--transitions 20 ",
        streams, " --prebuffer ");
    const Outcome none = Sim(flags + "none");
    EXPECT_GT(none.hiccup_fraction, 0);
    EXPECT_EQ(Sim(flags + "simple").stalls, 0);
    EXPECT_LT(Sim(flags + "incremental").stalls, none.stalls);
  }
}

TEST(AdaptiveCycle, IncrementalPrebufferingStartsSoonerOnAQuietDisk) {
  const std::string flags =
      "--policy adaptive-cycle --disk-model deskstar --rate 19.2Mbps "
      "--streams 7 --viewers 3 --transitions 50 --prebuffer ";
  EXPECT_LT(5 * Get(Sim(flags + "incremental"), "urgent_ms.max"),
            Get(Sim(flags + "simple"), "urgent_ms.p50"));
}

TEST(BubbleUp, FastScansOnAFullDiskAreQuickAndStallNobody) {
  const std::string flags = absl::StrCat(
      kBarracuda, "--policy bubbleup --streams 35 --transitions 2000 ");
  const double limit = Planned(flags + "--fast-scans 6", "worst_latency_ms");
  EXPECT_LE(Get(Sim(flags + "--fast-scans 6 --dwell 600"), "urgent_ms.p50"),
            limit);
  EXPECT_GT(Get(Sim(flags + "--dwell 600"), "urgent_ms.p50"), 5 * limit);
  for (const char* test : {"cycle", "request"}) {
    EXPECT_EQ(
        Sim(flags + "--fast-scans 3 --dwell 5 --bump-test " + test).stalls, 0);
  }
}

TEST(BubbleUp, TradesFastScansForStreamsWhileRunning) {
  const std::string flags =
      absl::StrCat(kBarracuda,
                   "--policy bubbleup --streams 35 --fast-scans 6 --viewers 41 "
                   "--workload turnover --transitions 200 ");
  EXPECT_EQ(Sim(flags).streams, 35);
  const Outcome traded = Sim(flags + "--trade 4");
  EXPECT_EQ(traded.streams, 39);
  EXPECT_EQ(traded.stalls, 0);
}

TEST(FasterClips, TakeSeveralSlotsAndNeverStall) {
  for (const char* policy : {"reddy", "2db", "bubbleup", "fixed-stretch",
                             "sweep", "gss", "adaptive-cycle"}) {
    Scenario scenario =
        Of(absl::StrCat("--nodes 8 --delivery blocks --viewers 32 --dwell 20 "
                        "--transitions 500 --policy ",
                        policy));
    scenario.bytes_per_second *= 3;
    const Outcome outcome = Simulate(scenario).value();
    EXPECT_EQ(outcome.stalls, 0) << policy;
    EXPECT_NEAR(outcome.disk_busy, 0.6, 0.1) << policy;
  }
}

TEST(AsInTheCluster, EveryPolicyPlaysOnEveryDriveWithoutSettings) {
  for (const std::string& policy : PolicyNames()) {
    for (const char* drive :
         {"reddy", "barracuda", "deskstar", "hdd", "none"}) {
      if (policy == "fifo") continue;  // It promises nothing.
      const Outcome outcome =
          Sim(absl::StrCat("--nodes 4 --delivery blocks --network-delay 2ms "
                           "--viewers 56 --dwell 20 "
                           "--transitions 300 --policy ",
                           policy, " --disk-model ", drive));
      EXPECT_EQ(outcome.streams, 56) << policy << " on " << drive;
      EXPECT_EQ(outcome.stalls, 0) << policy << " on " << drive;
    }
  }
}

class AtTheStreamLimit : public testing::TestWithParam<const char*> {};

INSTANTIATE_TEST_SUITE_P(
    SingleDiskSchemes, AtTheStreamLimit,
    testing::Values("fixed-stretch", "fixed-stretch --buffers private",
                    "fixed-stretch --partitions 4", "bubbleup",
                    "bubbleup --fast-scans 1", "sweep",
                    "sweep --buffers private", "sweep --partitions 2", "gss",
                    "gss --buffers private", "gss --groups 7",
                    "gss --groups 10 --partitions 3", "adaptive-cycle"));

TEST_P(AtTheStreamLimit, SimulationStaysWithinThePlan) {
  for (const char* disk :
       {"barracuda --rate 1.5Mbps --streams 20",
        "barracuda --rate 1.5Mbps --streams 48", "reddy --streams 20",
        "deskstar --rate 4Mbps --streams 23",
        "barracuda --rate 1.5Mbps --streams 40 --delivery blocks"}) {
    SCOPED_TRACE(disk);
    const std::string flags =
        absl::StrCat("--policy ", GetParam(), " --disk-model ", disk);
    const Outcome outcome =
        Sim(flags + " --workload turnover --transitions 100");
    EXPECT_EQ(outcome.streams, Planned(flags, "streams"));
    EXPECT_EQ(outcome.stalls, 0);
    EXPECT_LE(outcome.peak_memory_bytes, Planned(flags, "memory_bound_bytes"));
    EXPECT_LE(Get(outcome, "urgent_ms.max"),
              Planned(flags, "worst_latency_ms"));
  }
}

TEST(Simulator, NamesTheLimitThatARequestBreaks) {
  for (const auto& [flags, cause] :
       std::vector<std::pair<std::string, const char*>>{
           {"--load 0", "0 viewers"},
           {"--dwell 1e8", "simulator's limit"},
           {"--workload bench --viewers 20001", "1 to 20000"},
           {"--copies 3 --nodes 2", "3 copies"},
           {"--chunk 100KiB --overlap 0", "whole in no chunk"},
           {"--policy sweep --layout stripe", "--layout one-disk"},
           {absl::StrCat(kBarracuda, "--policy gss --streams 50"),
            "the limit is 49"}}) {
    const absl::Status status = Simulate(Of(flags)).status();
    EXPECT_TRUE(absl::StrContains(status.message(), cause))
        << flags << ": " << status;
  }
}

}  // namespace
}  // namespace segue
