// An operator's accidents with drives, machines and names.
#include <fcntl.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <sys/file.h>

#include <csignal>
#include <cstdlib>
#include <filesystem>
#include <list>
#include <set>
#include <string>
#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "common/runtime/file.h"
#include "tests/cluster/failure_steps.h"
#include "tools/system/process.h"

namespace segue {
namespace {

namespace fs = std::filesystem;
using Json = nlohmann::json;
using testing::HasSubstr;

// Makes an empty folder, which stands for a mounted drive.
std::string NewFolder() {
  std::string path = testing::TempDir() + "folder-XXXXXX";
  EXPECT_NE(mkdtemp(path.data()), nullptr);
  return path;
}

Json DiskAt(const Json& status, const std::string& folder) {
  for (const Json& disk : status["disks"]) {
    if (absl::StartsWith(disk["path"].get<std::string>(), folder)) return disk;
  }
  return Json::object();
}

// The ids of the disks that are in this state.
std::set<int> DisksThatAre(const std::string& state, const Json& status) {
  std::set<int> ids;
  for (const Json& disk : status["disks"]) {
    if (disk["state"] == state) ids.insert(disk["id"].get<int>());
  }
  return ids;
}

// A server that is started without `segue up`. The destructor stops it.
class Server {
 public:
  explicit Server(std::vector<std::string> arguments) {
    const File log = File::Open(log_, O_WRONLY | O_CREAT).value();
    arguments.insert(arguments.begin(), SeguePath());
    process_ = Process::Spawn(arguments, {.output = log.descriptor(),
                                          .errors = log.descriptor()})
                   .value();
  }
  Server(const Server&) = delete;
  ~Server() { EXPECT_TRUE(StopProcesses({process_}).ok()); }

  testing::AssertionResult Logs(const std::string& text) const {
    if (Eventually([&] { return absl::StrContains(ReadMedia(log_), text); })) {
      return testing::AssertionSuccess();
    }
    return testing::AssertionFailure() << ReadMedia(log_);
  }

 private:
  const std::string log_ = NewFolder() + "/log";
  Process process_;
};

// One storage node with two drives, each of which holds a replica of "clip".
class TwoDrives : public testing::Test {
 protected:
  TwoDrives() {
    cluster_.Must({"put", Sample(), "--name", "clip"});
    stored_ = Get(cluster_, "clip");
    const Json status = Status();
    id_a_ = DiskAt(status, a_)["id"];
    id_b_ = DiskAt(status, b_)["id"];
    cluster_.Must({"down"});
  }

  Json Status() const { return cluster_.Json({"status"}); }
  void ExpectOnlyAFailed() const {
    const Json status = Status();
    EXPECT_EQ(DisksThatAre("failed", status), std::set{id_a_}) << status;
    EXPECT_EQ(DisksThatAre("up", status), std::set{id_b_}) << status;
    EXPECT_TRUE(Get(cluster_, "clip") == stored_);
  }
  void ExpectBothBack() const {
    ASSERT_TRUE(BecomesHealthy(cluster_));
    EXPECT_EQ(DisksThatAre("up", Status()), (std::set{id_a_, id_b_}));
    EXPECT_EQ(Status()["repair"]["copied_blocks"], 0);
    EXPECT_TRUE(Get(cluster_, "clip") == stored_);
  }

  const std::string a_ = NewFolder();
  const std::string b_ = NewFolder();
  const TestCluster cluster_{
      absl::StrCat("--nodes 1 --cache-mb 0 --repair-after 10min ",
                   "--disk-size 16MiB --disk ", a_, " --disk ", b_)};
  std::string stored_;
  int id_a_ = 0;
  int id_b_ = 0;
};

TEST_F(TwoDrives, AnUnmountedOneIsReportedMissingAndRejoinsWhenMounted) {
  fs::rename(a_, a_ + ".unmounted");
  fs::create_directory(a_);
  const ProcessResult up =
      cluster_.Run({"up", "--detach", "--overwrite-disks"});
  EXPECT_EQ(up.exit_code, 0);
  EXPECT_THAT(up.errors, HasSubstr("mount its drive"));
  EXPECT_THAT(cluster_.Must({"status"}),
              HasSubstr(absl::StrCat("segue replace --disk ", id_a_)));
  ExpectOnlyAFailed();
  ASSERT_TRUE(fs::is_empty(a_));

  fs::rename(a_ + ".unmounted", a_);
  ExpectBothBack();
}

TEST_F(TwoDrives, NothingIsCreatedWhereAFolderHasVanished) {
  fs::remove_all(a_);
  cluster_.Up(absl::StrCat("--disk ", a_, " --disk ", b_));
  EXPECT_FALSE(fs::exists(a_));
  ExpectOnlyAFailed();
}

TEST_F(TwoDrives, ABlankOneIsFormattedOnlyOnTheOperatorsWord) {
  fs::remove(a_ + "/segue.disk");
  cluster_.Up();
  ASSERT_TRUE(fs::is_empty(a_));
  EXPECT_THAT(cluster_.Run({"replace", "--disk", absl::StrCat(id_b_)}).errors,
              HasSubstr("is open"));
  EXPECT_THAT(cluster_.Run({"replace", "--disk", "9"}).errors,
              HasSubstr("there is no disk 9"));
  cluster_.Must({"replace", "--disk", absl::StrCat(id_a_)});
  ASSERT_TRUE(BecomesHealthy(cluster_));
  const int id_new = DiskAt(Status(), a_)["id"];
  EXPECT_NE(id_new, id_a_);

  // The word was given for one drive, and does not cover the next accident.
  cluster_.Must({"down"});
  fs::remove(a_ + "/segue.disk");
  cluster_.Up();
  EXPECT_TRUE(fs::is_empty(a_));
  EXPECT_EQ(DisksThatAre("failed", Status()), std::set{id_new});
}

TEST_F(TwoDrives, OneThatTakesADeadOnesPathIsStillItself) {
  fs::rename(b_ + "/segue.disk", a_ + "/segue.disk");
  for (int start = 0; start < 2; ++start) {
    cluster_.Must({"down"});
    cluster_.Up();
    ExpectOnlyAFailed();
    EXPECT_EQ(DiskAt(Status(), a_)["id"], id_b_);
    EXPECT_TRUE(fs::is_empty(b_));
  }
}

TEST_F(TwoDrives, TheyMaySwapPaths) {
  fs::rename(a_, a_ + ".moving");
  fs::rename(b_, a_);
  fs::rename(a_ + ".moving", b_);
  cluster_.Up();
  ExpectBothBack();
  EXPECT_EQ(DiskAt(Status(), a_)["id"], id_b_);
}

TEST_F(TwoDrives, ACopyOfOneIsNotTakenForTheOther) {
  fs::copy_file(b_ + "/segue.disk", a_ + "/segue.disk",
                fs::copy_options::overwrite_existing);
  cluster_.Up();
  ExpectOnlyAFailed();
  EXPECT_THAT(cluster_.Must({"status"}), HasSubstr("has the same label as"));
}

TEST_F(TwoDrives, ALockedOneIsTriedAgainWhileTheNodeRuns) {
  const File probe = File::Open(a_ + "/segue.disk", O_RDONLY).value();
  ASSERT_EQ(flock(probe.descriptor(), LOCK_SH), 0);
  cluster_.Up();
  ExpectOnlyAFailed();
  ASSERT_EQ(flock(probe.descriptor(), LOCK_UN), 0);
  ExpectBothBack();
}

// Each of a cluster's servers is started by hand, in a given order.
class BlankMachine : public testing::TestWithParam<std::vector<const char*>> {
 protected:
  void Start(const std::string& name) {
    const Json node = cluster_.Node(name);
    std::vector<std::string> arguments = node["arguments"];
    arguments.push_back("--listen=" + node["address"].get<std::string>());
    if (node["role"] == "network") arguments.emplace_back("--http=127.0.0.1:0");
    fs::create_directories(node["dir"].get<std::string>());
    ASSERT_TRUE(servers_.emplace_back(arguments).Logs(
        node["role"] == "storage" ? "registered" : "listening on"));
  }
  ProcessResult Run(std::vector<std::string> arguments) const {
    arguments.emplace_back("--coordinator");
    arguments.push_back(cluster_.Node("coordinator-0")["address"]);
    return RunSegue(arguments);
  }
  Json Status() const { return Json::parse(Run({"status", "--json"}).output); }

  const TestCluster cluster_{"--nodes 3 --disks-per-node 1 --disk-size 16MiB"};
  std::list<Server> servers_;
};

// The machine had the coordinator and storage-0.
TEST_P(BlankMachine, EverythingComesBackAndNoDiskIdIsGivenTwice) {
  cluster_.Must({"put", Sample(), "--name", "clip"});
  const std::string stored = Get(cluster_, "clip");
  const std::string backup = SamplePath("catalog.backup");
  cluster_.Must({"backup", "-o", backup});
  const Json before = cluster_.Json({"status"});
  std::set<int> expected_ids = {3};
  for (const Json& disk : before["disks"]) {
    if (disk["node"] != "storage-0") expected_ids.insert(disk["id"].get<int>());
  }
  cluster_.Must({"down"});

  Wipe(cluster_, "coordinator-0");
  Wipe(cluster_, "storage-0");
  Start("coordinator-0");
  Start("network-0");
  bool only_blank = true;
  for (const std::string name : GetParam()) {
    Start(name);
    only_blank = only_blank && name == "storage-0";
    if (only_blank) {
      EXPECT_THAT(Run({"recover"}).errors,
                  HasSubstr("only blank storage nodes"));
    }
  }
  const bool restore = GetParam().back() == std::string("storage-1");
  const ProcessResult result =
      restore ? Run({"restore", backup}) : Run({"recover"});
  ASSERT_THAT(result.output, HasSubstr("has 1 clips")) << result.errors;
  EXPECT_TRUE(Eventually([&] {
    const Json status = Status();
    return status["healthy"] && DisksThatAre("up", status) == expected_ids &&
           status["room_on_network_nodes"] > 0;
  })) << Status();
  EXPECT_TRUE(Eventually([&] {
    return Run({"get", "clip", "-o", "-"}).output == stored;
  }));
}

INSTANTIATE_TEST_SUITE_P(
    InEachOrder, BlankMachine,
    testing::Values(std::vector{"storage-0", "storage-1", "storage-2"},
                    std::vector{"storage-0", "storage-2", "storage-1"},
                    std::vector{"storage-1", "storage-0", "storage-2"},
                    std::vector{"storage-2", "storage-0", "storage-1"},
                    std::vector{"storage-1", "storage-2", "storage-0"}));

TEST(Names, ASecondNodeOfOneNameIsRefusedAndRetiresNothing) {
  const TestCluster cluster("--disks-per-node 1");
  cluster.Must({"put", Sample(), "--name", "clip"});
  const std::string coordinator = cluster.Node("coordinator-0")["address"];
  const std::string dir = NewFolder();
  for (const std::vector<std::string>& role :
       {std::vector<std::string>{"network-node", "--name=storage-0",
                                 "--http=127.0.0.1:0"},
        {"network-node", "--name=network-0", "--http=127.0.0.1:0"},
        {"storage-node", "--name=storage-0", "--dir=" + dir, "--disk=" + dir,
         "--disk-size=16MiB"}}) {
    std::vector<std::string> arguments = role;
    arguments.insert(arguments.end(),
                     {"--listen=127.0.0.1:0", "--coordinator=" + coordinator});
    const Server second(arguments);
    ASSERT_TRUE(second.Logs("another node is named"));
    ASSERT_TRUE(BecomesHealthy(cluster));
    EXPECT_EQ(DisksThatAre("up", cluster.Json({"status"})), (std::set{0, 1}));
  }
  EXPECT_EQ(cluster.Json({"status"})["repair"]["copied_blocks"], 0);
}

// SEGUE_RESTARTS=100 makes it a soak test.
TEST(Restarts, GetWorksAsSoonAsUpReturns) {
  const char* asked = std::getenv("SEGUE_RESTARTS");
  const int restarts = asked != nullptr ? std::stoi(asked) : 5;
  const TestCluster cluster("--nodes 4 --network-nodes 2 --cache-mb 0");
  // With one replica, `get` fails if any disk cannot be read.
  cluster.Must({"put", Sample(), "--name", "clip", "--copies", "1"});
  const std::string stored = Get(cluster, "clip");
  for (int restart = 0; restart < restarts; ++restart) {
    SCOPED_TRACE(restart);
    cluster.Must({"down"});
    const std::string said = cluster.Must({"up", "--detach"});
    EXPECT_TRUE(Get(cluster, "clip") == stored);
    EXPECT_THAT(said, HasSubstr(" 8 disks"));
  }
}

TEST(Restarts, UpWaitsForANetworkNodeToReconnectToARestartedStorageNode) {
  const TestCluster cluster("--nodes 1 --cache-mb 0");
  cluster.Must({"put", Sample(), "--name", "clip", "--copies", "1"});
  const std::string stored = Get(cluster, "clip");
  for (int restart = 0; restart < 5; ++restart) {
    SCOPED_TRACE(restart);
    cluster.Signal("storage-0", SIGKILL);
    // The failed read makes the network node wait before it connects again.
    EXPECT_EQ(cluster.Run({"get", "clip", "-o", "-"}).exit_code, 1);
    cluster.Up();
    EXPECT_TRUE(Get(cluster, "clip") == stored);
  }
}

}  // namespace
}  // namespace segue
