// Real processes killed, and disks spoiled.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <csignal>
#include <fstream>
#include <future>
#include <random>

#include "absl/time/clock.h"
#include "tests/cluster/cluster_fixture.h"
#include "tests/cluster/failure_steps.h"
#include "tests/media/sample_media.h"

namespace segue {
namespace {

using testing::HasSubstr;

void Spoil(const std::string& disk) {
  std::fstream(disk, std::ios::in | std::ios::out) << std::string(8 << 20, 'x');
}

class Fault : public testing::TestWithParam<const char*> {};

// How fast is for the benchmark to say.
TEST_P(Fault, ViewersPlayOnWithTheRightBytes) {
  const TestCluster cluster(
      "--nodes 3 --network-nodes 2 --cache-mb 0 --disk-model hdd");
  const nlohmann::json report =
      cluster.Json({"bench", "--streams", "12", "--dwell", "1", "--seconds",
                    "4", "--ramp", "0.2", "--fault", GetParam()});
  EXPECT_EQ(report["faults"].size(), 1);
  EXPECT_EQ(report["streams"], 12);
  EXPECT_EQ(report["ended"], 0) << report["reasons"];
  EXPECT_EQ(report["failed_transitions"], 0) << report["reasons"];
  EXPECT_GT(report["transitions"], 10);
  EXPECT_EQ(report["corrupt_blocks"], 0);
}

INSTANTIATE_TEST_SUITE_P(Each, Fault,
                         testing::Values("kill-node", "freeze-node",
                                         "wipe-node", "slow-disk",
                                         "corrupt-disk", "kill-coordinator",
                                         "kill-network-node"));

// As when the machines are short of processor time: every read is late at once.
TEST(Failure, NoStreamIsEndedWhenAllStorageNodesAreHeldUp) {
  const TestCluster cluster(
      "--nodes 4 --disks-per-node 4 --disk-model reddy --cache-mb 0");
  auto watching = std::async(std::launch::async, [&] {
    return cluster.Json({"bench", "--streams", "224", "--blocks-per-disk", "16",
                         "--seconds", "10"});
  });
  ASSERT_TRUE(
      Eventually([&] { return cluster.Json({"status"})["streams"] == 224; }));
  for (const int signal : {SIGSTOP, SIGCONT, SIGSTOP, SIGCONT}) {
    for (const char* node :
         {"storage-0", "storage-1", "storage-2", "storage-3"}) {
      cluster.Signal(node, signal);
    }
    absl::SleepFor(absl::Seconds(1));
  }
  const nlohmann::json report = watching.get();
  EXPECT_EQ(report["ended"], 0) << report["reasons"];
  EXPECT_EQ(report["corrupt_blocks"], 0);
}

TEST(Failure, AWipedNodeIsRebuiltSoThatASecondMayFail) {
  const TestCluster cluster("--nodes 3");
  cluster.Must({"put", Sample(), "--name", "clip"});
  const std::string stored = Get(cluster, "clip");
  Wipe(cluster, "storage-0");
  cluster.Up();
  cluster.Must({"replace", "storage-0"});
  ASSERT_TRUE(BecomesHealthy(cluster));
  EXPECT_GT(cluster.Json({"status"})["repair"]["copied_blocks"], 0);
  cluster.Signal("storage-1", SIGKILL);
  EXPECT_TRUE(Get(cluster, "clip") == stored);
}

TEST(Failure, ACommandWaitsForANetworkNodeThatIsAboutToRegister) {
  const TestCluster cluster;
  cluster.Must({"put", Sample(), "--name", "clip"});
  const std::string stored = Get(cluster, "clip");
  cluster.Signal("network-0", SIGSTOP);
  EXPECT_TRUE(Eventually([&] {
    return cluster.Json({"status"})["room_limit"] == "no network node is up";
  }));
  const ProcessResult in_vain = cluster.Run({"get", "clip", "-o", "-"});
  EXPECT_EQ(in_vain.exit_code, 1);
  EXPECT_THAT(in_vain.errors, HasSubstr("no network node is up"));

  auto getting =
      std::async(std::launch::async, [&] { return Get(cluster, "clip"); });
  EXPECT_EQ(getting.wait_for(std::chrono::milliseconds(500)),
            std::future_status::timeout);
  cluster.Signal("network-0", SIGCONT);
  EXPECT_TRUE(getting.get() == stored);
}

TEST(Failure, ARestartCopiesNothing) {
  const TestCluster cluster("--nodes 3 --repair-after 10min");
  cluster.Must({"put", Sample(), "--name", "clip"});
  cluster.Signal("storage-0", SIGKILL);
  ASSERT_TRUE(Eventually(
      [&] { return cluster.Json({"status"})["under_replicated_blocks"] > 0; }));
  cluster.Up();
  ASSERT_TRUE(BecomesHealthy(cluster));
  EXPECT_EQ(cluster.Json({"status"})["repair"]["copied_blocks"], 0);
}

TEST(Failure, ScrubMendsRotAndNamesWhatIsBeyondRepair) {
  const TestCluster cluster("--disks-per-node 1 --scrub-share 0 --cache-mb 0");
  cluster.Must({"put", Sample(), "--name", "clip"});
  const std::string stored = Get(cluster, "clip");
  // Each disk in turn, so the second is mended from the first's new copies.
  for (const char* node : {"storage-0", "storage-1"}) {
    Spoil(cluster.Node(node)["disks"][0]);
    EXPECT_GT(cluster.Json({"scrub"})["bad_chunks"], 0);
  }
  cluster.Must({"down"});
  cluster.Up();
  EXPECT_EQ(cluster.Json({"scrub"})["bad_chunks"], 0);
  EXPECT_TRUE(Get(cluster, "clip") == stored);

  for (const char* node : {"storage-0", "storage-1"})
    Spoil(cluster.Node(node)["disks"][0]);
  EXPECT_EQ(cluster.Run({"scrub"}).exit_code, 1);
  EXPECT_EQ(cluster.Json({"status"})["damaged_clips"], nlohmann::json{"clip"});
  const ProcessResult get = cluster.Run({"get", "clip", "-o", "-"});
  EXPECT_EQ(get.exit_code, 1);
  EXPECT_EQ(get.output, "");
}

TEST(Failure, TheBackgroundScrubFindsRotByItself) {
  const TestCluster cluster;
  cluster.Must({"put", Sample(), "--name", "clip"});
  Spoil(cluster.Node("storage-0")["disks"][0]);
  EXPECT_TRUE(Eventually(
      [&] { return cluster.Json({"status"})["repair"]["copied_blocks"] > 0; }));
}

TEST(Failure, AClusterGrowsAndShrinksWhileItPlays) {
  const TestCluster cluster("--cache-mb 0");
  cluster.Must({"put", Sample(), "--name", "clip"});
  const std::string stored = Get(cluster, "clip");
  auto watching = std::async(std::launch::async, [&] {
    return cluster.Json({"bench", "--clip", "clip", "--streams", "3", "--dwell",
                         "2", "--ramp", "0", "--seconds", "12"});
  });
  cluster.Up("--nodes 3 --disks-per-node 3");
  cluster.Must({"rebalance"});
  const nlohmann::json grown = cluster.Json({"status"});
  for (const nlohmann::json& disk : grown["disks"])
    EXPECT_GT(disk["blocks"], 0) << disk;
  cluster.Must({"drain", "storage-0"});
  EXPECT_TRUE(cluster.Node("storage-0").is_null());
  cluster.Must({"copies", "clip", "3"});
  const nlohmann::json report = watching.get();
  EXPECT_EQ(report["ended"], 0) << report["reasons"];
  EXPECT_EQ(report["corrupt_blocks"], 0);
  EXPECT_EQ(cluster.Json({"ls"})["clips"][0]["copies"], 3);
  cluster.Signal("storage-1", SIGKILL);
  EXPECT_TRUE(Get(cluster, "clip") == stored);
}

TEST(Failure, ReplacingAClipNeverShowsItsViewersTheNewBytes) {
  const TestCluster cluster("--cache-mb 0");
  cluster.Must({"put", Sample(), "--name", "clip"});
  const std::vector<std::string> old_frames = DecodeVideo(Sample()).hashes;
  Sample(1);
  auto playing = std::async(std::launch::async, [&] {
    return cluster.Run({"play", "clip", "-o", "-"});
  });
  ASSERT_TRUE(
      Eventually([&] { return cluster.Json({"status"})["streams"] == 1; }));
  cluster.Must({"put", Sample(1), "--name", "clip", "--replace"});
  const std::vector<std::string> seen =
      DecodeVideo(WriteMedia("seen.mp4", playing.get().output)).hashes;
  ASSERT_FALSE(seen.empty());
  EXPECT_TRUE(std::equal(seen.begin(), seen.end(), old_frames.begin()));
  EXPECT_EQ(DecodeVideo(WriteMedia("new.mp4", Get(cluster, "clip"))).hashes,
            DecodeVideo(Sample(1)).hashes);
}

// SEGUE_KILLS=200 makes it a soak test.
TEST(Failure, KillsDuringPutAndRmLeaveEachClipWholeOrAbsent) {
  const char* asked = std::getenv("SEGUE_KILLS");
  const int kills = asked != nullptr ? std::stoi(asked) : 10;
  const TestCluster cluster(
      "--disk-model hdd --repair-after 10min --scrub-share 0");
  const absl::Time before_put = absl::Now();
  cluster.Must({"put", Sample(), "--name", "reference"});
  const absl::Duration put_time = absl::Now() - before_put;
  const std::string stored = Get(cluster, "reference");
  std::vector<std::string> present;
  int cut_short = 0;
  for (int seed = 0; seed < kills; ++seed) {
    SCOPED_TRACE(seed);
    std::mt19937 random(seed);
    const bool removing = !present.empty() && random() % 3 == 0;
    const std::string name =
        removing ? present.back() : "clip" + std::to_string(seed);
    if (removing) present.pop_back();
    std::vector<std::string> argv = {SeguePath(), "rm", name, "--dir",
                                     cluster.dir()};
    if (!removing)
      argv = {SeguePath(), "put",   Sample(),     "--name",
              name,        "--dir", cluster.dir()};
    // Packaging comes first, and nothing is at stake until it is over.
    const double moment = std::uniform_real_distribution(0.0, 1.0)(random);
    const absl::Time kill_at =
        absl::Now() +
        put_time * (removing ? 0.25 * moment : 0.55 + 0.5 * moment);
    const std::string victim = std::array{
        "command", "coordinator-0", "storage-0", "storage-1"}[random() % 4];
    auto command = std::async(std::launch::async, [&] {
      return RunProcess(argv, {.keep_going = [&] {
                          return victim != "command" || absl::Now() < kill_at;
                        }});
    });
    absl::SleepFor(kill_at - absl::Now());
    if (victim != "command") cluster.Signal(victim, SIGKILL);
    const absl::StatusOr<ProcessResult> result = command.get();
    const bool acknowledged = result.ok() && result->exit_code == 0;
    cut_short += acknowledged ? 0 : 1;
    cluster.Up();

    const ProcessResult get = cluster.Run({"get", name, "-o", "-"});
    if (acknowledged) {
      ASSERT_EQ(get.exit_code == 0, !removing) << get.errors;
    }
    if (get.exit_code == 0) {
      ASSERT_TRUE(get.output == stored);
      present.push_back(name);
    } else {
      ASSERT_THAT(get.errors, HasSubstr("no clip named"));
    }
  }
  std::cout << cut_short << " of " << kills << " commands were cut short\n";
  EXPECT_EQ(cluster.Json({"scrub"})["bad_chunks"], 0);
  for (const std::string& name : present)
    EXPECT_TRUE(Get(cluster, name) == stored);
  const nlohmann::json clips = cluster.Json({"ls"})["clips"];
  for (const nlohmann::json& clip : clips) cluster.Must({"rm", clip["name"]});
  EXPECT_TRUE(Eventually([&] { return UsedBytes(cluster) == 0; }));
}

}  // namespace
}  // namespace segue
