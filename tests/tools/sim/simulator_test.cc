#include "tools/sim/simulator.h"

#include <gtest/gtest.h>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "coordinator/scheduling/policy_registry.h"
#include "tools/sim/papers/comparison.h"
#include "tools/sim/playback.h"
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

TEST(Simulator, AJumpOnIdleDisksTakesOneRead) {
  const Outcome outcome = Sim("--nodes 16 --viewers 1 --transitions 100");
  EXPECT_EQ(Get(outcome, "urgent_ms.p50"), 64);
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
