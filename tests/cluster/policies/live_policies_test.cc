// Each policy in a cluster of real processes. The bench checks every block.
#include <gtest/gtest.h>

#include "absl/strings/str_split.h"
#include "tests/cluster/cluster_fixture.h"

namespace segue {
namespace {

class LivePolicy : public testing::TestWithParam<const char*> {};

INSTANTIATE_TEST_SUITE_P(
    All, LivePolicy,
    testing::Values(
        "segue --disk-model reddy", "fifo --disk-model reddy",
        "reddy --disk-model reddy", "2db --disk-model barracuda --streams 30",
        "fixed-stretch --disk-model reddy --streams 12",
        "bubbleup --disk-model barracuda --streams 12 --fast-scans 2 --trade 1",
        "sweep --disk-model hdd --streams 24",
        "gss --disk-model reddy --streams 12 --groups 3 --partitions 2",
        "adaptive-cycle --disk-model deskstar --streams 12"));

TEST_P(LivePolicy, ServesVerifiedBytesToJumpingViewers) {
  const TestCluster cluster(std::string("--cache-mb 0 --policy ") + GetParam());
  const nlohmann::json report =
      cluster.Json({"bench", "--streams", "12", "--dwell", "4", "--ramp", "0.5",
                    "--transitions", "12"});
  EXPECT_EQ(report.at("streams"), 12) << report;
  EXPECT_EQ(report.at("refused"), 0) << report;
  EXPECT_GE(report.at("transitions"), 12) << report;
  EXPECT_EQ(report.at("corrupt_blocks"), 0) << report;
}

TEST(Plan, PrintsACommandThatStartsAClusterForTheAudience) {
  const nlohmann::json plan = nlohmann::json::parse(
      RunSegue({"plan", "--policy", "gss", "--viewers", "100", "--rate",
                "1.5Mbps", "--disk-model", "barracuda", "--json"})
          .output);
  const std::vector<std::string> parts = absl::StrSplit(
      plan.at("command").get<std::string>(), "segue up --dir cluster ");
  const TestCluster cluster(parts.at(1));
  const nlohmann::json status = cluster.Json({"status", "--rate", "1.5Mbps"});
  EXPECT_EQ(status.at("room_for_streams"), plan.at("stream_limit")) << status;
}

}  // namespace
}  // namespace segue
