#include "tools/sim/plan/planner.h"

#include <gtest/gtest.h>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "coordinator/scheduling/policy_registry.h"
#include "tools/sim/papers/comparison.h"
#include "tools/sim/plan/plan_flags.h"

namespace segue {
namespace {

double Barracuda(const std::string& flags, const char* field) {
  return Planned("--disk-model barracuda --rate 1.5Mbps --policy " + flags,
                 field);
}
double Megabytes(const std::string& flags) {
  return Barracuda(flags, "memory_bytes") / 1e6;
}

// The expected figures are worked out from the papers' equations.
TEST(Planner, FollowsBubbleUpsEquations) {
  EXPECT_NEAR(Barracuda("bubbleup --streams 40", "segment_bytes"), 944'430, 2);
  EXPECT_NEAR(Megabytes("bubbleup --streams 40"), 19.55, 0.005);
  EXPECT_NEAR(Megabytes("bubbleup --streams 40 --fast-scans 1"), 19.55 + 2.69,
              0.01);
  EXPECT_NEAR(Megabytes("bubbleup --streams 35 --fast-scans 6"), 19.53, 0.005);
  EXPECT_NEAR(Barracuda("bubbleup --streams 42", "worst_latency_ms"), 183, 0.5);
  EXPECT_NEAR(Barracuda("sweep --streams 42", "worst_latency_ms"), 6460, 5);
}

TEST(Planner, FollowsEffectiveMemoryUse) {
  EXPECT_NEAR(Megabytes("sweep --buffers private --streams 47"), 167, 0.5);
  EXPECT_NEAR(Megabytes("sweep --buffers private --streams 48"), 261, 0.5);
  EXPECT_NEAR(Megabytes("fixed-stretch --streams 45 --partitions 2") /
                  Megabytes("fixed-stretch --streams 45"),
              0.78, 0.001);
  EXPECT_EQ(Barracuda("sweep --buffers private", "cheapest.streams"), 40);
}

TEST(Planner, GivesTheorem3ForEveryEvenGrouping) {
  constexpr double kN = 40, kPlay = 187'500, kTransfer = 9'375'000;
  for (int groups : {1, 2, 4, 5, 8, 10, 20}) {
    const std::string flags =
        absl::StrCat("gss --streams 40 --groups ", groups);
    const double segment = Barracuda(flags, "segment_bytes");
    const double size = kN / groups;
    EXPECT_NEAR(
        Barracuda(flags, "memory_bytes"),
        size * segment * (groups + 1) / 2 - segment +
            kN * kPlay *
                (segment / kPlay / groups - (size - 2) * segment / kTransfer),
        2);
    EXPECT_LE(Megabytes("gss --streams 40"), Megabytes(flags));
  }
}

TEST(Planner, StripingNeedsAsManyTimesTheMemoryAsThereAreDisks) {
  const std::string flags =
      "fixed-stretch --buffers private --disks 4 --streams 160";
  EXPECT_NEAR(Megabytes(flags + " --array striped") / Megabytes(flags), 4,
              0.05);
}

TEST(Planner, KnowsTheDeskstarsLimits) {
  const std::string flags =
      "--policy adaptive-cycle --disk-model deskstar --rate ";
  EXPECT_EQ(Planned(flags + "1.5Mbps", "stream_limit"), 95);
  EXPECT_EQ(Planned(flags + "19.2Mbps", "stream_limit"), 7);
}

TEST(Planner, FindsTheMostStreamsForAMemoryUnderEveryPolicy) {
  for (const std::string& policy : PolicyNames()) {
    const auto streams =
        static_cast<int>(Barracuda(policy + " --memory 8MB", "streams"));
    EXPECT_LE(Megabytes(absl::StrCat(policy, " --streams ", streams)), 8)
        << policy;
    EXPECT_GT(Megabytes(absl::StrCat(policy, " --streams ", streams + 1)), 8)
        << policy;
  }
}

TEST(Planner, FollowsTheStripeUnit) {
  for (const char* policy : {"segue", "fifo"}) {
    const std::string flags = absl::StrCat(
        "--disk-model hdd --rate 8Mbps --disks 4 --streams 10 --policy ",
        policy);
    EXPECT_EQ(Planned(flags, "stripe_bytes"), 4 << 20);
    EXPECT_EQ(Planned(flags, "segment_bytes"), 4 << 20);
    EXPECT_NEAR(Planned(flags, "period_ms"), 4194.3, 0.1);
    EXPECT_NEAR(Planned(flags, "slot_ms"), 36, 1);
    EXPECT_GT(Planned(flags, "memory_bytes"), 10 * ((4 << 20) + 1e6) - 1);
    EXPECT_LT(Planned(flags, "memory_bytes"), 10 * ((4 << 20) + 2e6));
    EXPECT_GT(Planned(flags, "stream_limit"), 250);
  }
}

// The reddy drive seeks in 14 ms, and reads a 16 KiB page in 3.125 ms.
TEST(Planner, AJumpWaitsForASliceAndThenReadsWholePages) {
  EXPECT_EQ(Planned("--policy segue", "worst_latency_ms"),
            14 + 4 * 3.125 + 14 + 17 * 3.125);
  EXPECT_EQ(Planned("--policy segue", "first_picture_ms"),
            14 + 4 * 3.125 + 14 + 4 * 3.125);
}

TEST(Advisor, KeepsTheDefaultBlockUnlessToldOtherwise) {
  EXPECT_EQ(
      Planned("--viewers 500 --rate 8Mbps --disk-model hdd", "block_bytes"),
      kDefaultBlockBytes);
  EXPECT_EQ(Planned("--viewers 500 --block-size 1MiB", "block_bytes"), 1 << 20);
  EXPECT_EQ(Planned("--viewers 500 --max-latency 1s", "block_bytes"),
            kDefaultBlockBytes);
  EXPECT_EQ(Planned("--viewers 500 --max-latency 80ms", "block_bytes"),
            128 << 10);
}

TEST(Planner, NamesTheLimitThatARequestBreaks) {
  for (const auto& [flags, cause] :
       std::vector<std::pair<const char*, const char*>>{
           {"--policy sweep --streams 26", "transfer rate"},
           {"--policy bubbleup --streams 20 --fast-scans 6", "25 together"},
           {"--policy segue --streams 20", "disk time"},
           {"--policy sweep --rate 1Gbps", "the limit is 0"},
           {"--policy gss --memory 1kB", "--memory is 1 kB"},
           {"--policy gss --streams 20 --memory 1MB", "--memory is 1 MB"},
           {"--rate fast", "--rate: 'fast'"},
           {"--library 1TB", "needs --viewers"},
           {"--viewers 10 --library 1TB", "--capacity"},
           {"--viewers 10 --max-latency 1ms", "--max-latency"},
           {"--viewers 50000000", "the limit for one cluster"}}) {
    const absl::Status status = Plan(ParseFlags(flags)).status();
    EXPECT_TRUE(absl::StrContains(status.message(), cause))
        << flags << ": " << status;
  }
}

TEST(Advisor, RecommendsTheFewestNodesThatAdmitTheAudience) {
  for (const std::string& policy : PolicyNames()) {
    const std::string flags =
        "--viewers 5000 --rate 8Mbps --disk-model hdd --survive node "
        "--policy " +
        policy;
    const auto nodes = static_cast<int>(Planned(flags, "nodes"));
    const auto disks = static_cast<int>(Planned(flags, "disks_per_node"));
    const PolicyOptions options{
        .name = policy,
        .disk_model = LoadDiskModel("hdd").value(),
        .block_bytes = static_cast<int64_t>(Planned(flags, "block_bytes")),
        .survive = Survive::kNode,
        .settings = {{"rate", "8Mbps"}}};
    EXPECT_GE(AdmissionLimit(options, 1e6, nodes, disks).value(), 5000)
        << policy;
    EXPECT_LT(AdmissionLimit(options, 1e6, nodes - 1, disks).value(), 5000)
        << policy;
  }
}

TEST(Advisor, LeavesRoomForBothCopiesAfterTheLoss) {
  const std::string flags =
      "--viewers 10 --library 400TB --disk-model hdd --survive node";
  EXPECT_GE(
      (Planned(flags, "nodes") - 1) * Planned(flags, "disks_per_node") * 16e12,
      800e12);
}

}  // namespace
}  // namespace segue
