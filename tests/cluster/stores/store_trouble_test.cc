// Damaged logs, full file systems and a full etcd. Each test does what the
// message tells the operator to do.
#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <sched.h>
#include <sys/mount.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "common/runtime/file.h"
#include "common/runtime/status.h"
#include "coordinator/ha/etcd/client.h"
#include "tests/cluster/stores/steps.h"
#include "tests/coordinator/ha/etcd_fixture.h"

namespace segue {
namespace {

namespace fs = std::filesystem;
using testing::HasSubstr;

// The arguments of each `segue ...` that the message quotes.
std::vector<std::vector<std::string>> CommandsIn(const std::string& message) {
  std::vector<std::vector<std::string>> commands;
  bool quoting = true;
  for (absl::string_view quoted : absl::StrSplit(message, '`')) {
    quoting = !quoting;
    if (quoting && absl::ConsumePrefix(&quoted, "segue ")) {
      commands.push_back(absl::StrSplit(quoted, ' '));
    }
  }
  return commands;
}

ProcessResult RunAdvice(const std::string& message) {
  const auto commands = CommandsIn(message);
  if (commands.empty()) return {1, "", "no command is named in: " + message};
  return RunSegue(commands[0]);
}

// Waits until `segue status` has the text, and returns all that it said.
std::string AwaitStatus(const TestCluster& cluster, const std::string& text) {
  std::string said;
  EXPECT_TRUE(Eventually([&] {
    const ProcessResult status = cluster.Run({"status"});
    said = status.output + status.errors;
    return absl::StrContains(said, text);
  })) << said;
  return said;
}

std::string LogIn(const std::string& store) {
  std::string latest;
  for (const auto& entry : fs::directory_iterator(store)) {
    if (entry.path().extension() != ".log") continue;
    latest = std::max(latest, entry.path().string());
  }
  return latest;
}

void FlipByte(const std::string& path, size_t offset) {
  std::string bytes = ReadFile(path).value();
  bytes.at(offset) ^= 1;
  ASSERT_EQ(ReplaceFile(path, bytes), absl::OkStatus());
}

TEST(DamagedLog, EveryServerStartsAfterATornWrite) {
  const TestCluster cluster("--cache-mb 0");
  cluster.Must({"put", Sample(), "--name", "clip"});
  const std::string stored = Get(cluster, "clip");
  cluster.Must({"down"});
  for (const std::string& store : {DirOf(cluster, "coordinator-0") + "/catalog",
                                   DirOf(cluster, "storage-0") + "/index"}) {
    // A write's header has reached the disk, and its 32 bytes have not.
    std::ofstream(LogIn(store), std::ios::app)
        << std::string("crc!\x20\x00\x01", 7) << std::string(32, '\0');
  }
  ASSERT_EQ(cluster.Run({"up", "--detach"}).exit_code, 0);
  ASSERT_TRUE(BecomesHealthy(cluster));
  EXPECT_TRUE(Get(cluster, "clip") == stored);
  cluster.Must({"scrub"});
  EXPECT_EQ(cluster.Json({"status"})["repair"]["bad_chunks_found"], 0);
}

TEST(DamagedLog, AChunkIndexIsRepairedWithoutErasingTheDisks) {
  const TestCluster cluster("--cache-mb 0 --repair-after 10min");
  cluster.Must({"put", Sample(), "--name", "single", "--copies", "1"});
  cluster.Must({"put", Sample(), "--name", "removed"});
  const std::string log = LogIn(DirOf(cluster, "storage-0") + "/index");
  const size_t damaged = fs::file_size(log) + 10;
  cluster.Must({"put", Sample(1), "--name", "later"});
  cluster.Must({"rm", "removed"});
  const std::string single = Get(cluster, "single");
  const std::string later = Get(cluster, "later");
  cluster.Signal("storage-0", SIGKILL);
  FlipByte(log, damaged);

  const ProcessResult repair =
      RunAdvice(cluster.Run({"up", "--detach"}).errors);
  ASSERT_EQ(repair.exit_code, 0) << repair.errors;
  cluster.Up();
  ASSERT_TRUE(BecomesHealthy(cluster));
  for (const auto& command : CommandsIn(repair.output)) cluster.Must(command);
  EXPECT_TRUE(Get(cluster, "single") == single);
  EXPECT_EQ(cluster.Json({"status"})["clips"], 2);
  cluster.Signal("storage-1", SIGKILL);
  EXPECT_TRUE(Get(cluster, "later") == later);
  cluster.Up();
  cluster.Must({"rm", "single", "later"});
  EXPECT_TRUE(Eventually([&] { return UsedBytes(cluster) == 0; }));
}

TEST(DamagedLog, ACatalogIsRebuiltFromTheDisks) {
  const TestCluster cluster;
  cluster.Must({"put", Sample(), "--name", "clip"});
  const std::string stored = Get(cluster, "clip");
  cluster.Signal("coordinator-0", SIGKILL);
  const std::string catalog = DirOf(cluster, "coordinator-0") + "/catalog";
  FlipByte(LogIn(catalog), 10);
  const std::string advice = cluster.Run({"up", "--detach"}).errors;
  ASSERT_THAT(advice, HasSubstr("move " + catalog + " away"));
  fs::rename(catalog, catalog + ".damaged");
  cluster.Up();
  cluster.Must(CommandsIn(advice).back());
  EXPECT_TRUE(Get(cluster, "clip") == stored);
}

// Gives this program mounts of its own. A user namespace, which is needed
// without root, can be entered only before any thread has started.
bool EnterMountNamespace() {
  const std::string user = absl::StrCat(getuid(), " ", getuid(), " 1");
  const std::string group = absl::StrCat(getgid(), " ", getgid(), " 1");
  if (unshare(CLONE_NEWNS) != 0) {
    if (unshare(CLONE_NEWUSER | CLONE_NEWNS) != 0) return false;
    std::ofstream("/proc/self/setgroups") << "deny";
    std::ofstream("/proc/self/uid_map") << user;
    std::ofstream("/proc/self/gid_map") << group;
  }
  return mount(nullptr, "/", nullptr, MS_REC | MS_PRIVATE, nullptr) == 0;
}
const bool kCanMount = EnterMountNamespace();

// Moves a stopped server's store to a small file system at the same path.
class SmallFileSystem {
 public:
  explicit SmallFileSystem(std::string store) : store_(std::move(store)) {
    fs::rename(store_, store_ + ".old");
    fs::create_directory(store_);
    SEGUE_CHECK(mount("tmpfs", store_.c_str(), "tmpfs", 0, "size=8m") == 0);
    fs::copy(store_ + ".old", store_);
  }
  ~SmallFileSystem() { umount2(store_.c_str(), MNT_DETACH); }

  void Fill() const {
    std::ofstream(store_ + "/filler") << std::string(8 << 20, 'x');
  }
  void FreeSpace() const { fs::remove(store_ + "/filler"); }

 private:
  const std::string store_;
};

// The last page of a store's log has room for a few more writes.
std::string PutUntilRefused(const TestCluster& cluster) {
  for (int i = 0; i < 30; ++i) {
    const ProcessResult put = cluster.Run(
        {"put", Sample(), "--name", absl::StrCat(i, std::string(150, 'n'))});
    if (put.exit_code != 0) return put.errors;
  }
  return "no put failed";
}

TEST(FullFileSystem, AStorageNodeSaysSoServesOnAndResumes) {
  if (!kCanMount) GTEST_SKIP() << "this system allows no mount namespace";
  const TestCluster cluster("--nodes 3 --disks-per-node 1 --cache-mb 0");
  cluster.Must({"put", Sample(), "--name", "single", "--copies", "1"});
  const std::string stored = Get(cluster, "single");
  cluster.Must({"down"});
  const SmallFileSystem file_system(DirOf(cluster, "storage-0") + "/index");
  cluster.Up();
  file_system.Fill();
  ASSERT_THAT(PutUntilRefused(cluster), HasSubstr("free some space"));
  EXPECT_THAT(AwaitStatus(cluster, "storage-0: the chunk-index cannot be"),
              HasSubstr("DEGRADED"));
  EXPECT_TRUE(Get(cluster, "single") == stored);
  cluster.Must({"put", Sample(), "--name", "elsewhere"});

  file_system.FreeSpace();
  ASSERT_TRUE(BecomesHealthy(cluster));
  cluster.Must({"put", Sample(), "--name", "everywhere", "--copies", "3"});
}

TEST(FullFileSystem, ACoordinatorSaysSoEvenAfterARestartAndResumes) {
  if (!kCanMount) GTEST_SKIP() << "this system allows no mount namespace";
  const TestCluster cluster;
  cluster.Must({"put", Sample(), "--name", "clip"});
  const std::string stored = Get(cluster, "clip");
  cluster.Must({"down"});
  const SmallFileSystem file_system(DirOf(cluster, "coordinator-0") +
                                    "/catalog");
  cluster.Up();
  file_system.Fill();
  ASSERT_THAT(PutUntilRefused(cluster), HasSubstr("free some space"));
  EXPECT_THAT(cluster.Run({"rm", "clip"}).errors, HasSubstr("free some space"));
  EXPECT_THAT(AwaitStatus(cluster, "coordinator-0: the catalog cannot be"),
              HasSubstr("DEGRADED"));
  cluster.Signal("coordinator-0", SIGKILL);
  cluster.Up();
  AwaitStatus(cluster, "coordinator-0: the catalog cannot be");
  EXPECT_TRUE(Get(cluster, "clip") == stored);

  file_system.FreeSpace();
  ASSERT_TRUE(BecomesHealthy(cluster));
  cluster.Must({"rm", "clip"});
}

// Another user of the same etcd writes until it is refused: to one key, which
// leaves old revisions, or to many.
void FillEtcd(const TestEtcd& server, bool one_key) {
  const auto client = etcd::Client::Make(server.options("/other")).value();
  absl::Status status;
  for (int i = 0; status.ok() && i < 10'000; ++i) {
    etcd::pb::TxnRequest txn;
    *txn.add_success() = etcd::Put(absl::StrCat("/other/", one_key ? 0 : i),
                                   std::string(100'000, 'x'));
    status =
        client->Call<etcd::pb::TxnResponse>(txn, {absl::Minutes(1), nullptr})
            .status();
  }
  ASSERT_THAT(std::string(status.message()), HasSubstr("space exceeded"));
}

TEST(FullEtcd, StatusAndRmNameTheCommandThatMakesRoom) {
  const TestEtcd server(3, "", {"--quota-backend-bytes=3000000"});
  const TestCluster cluster("--etcd-lease 10 --etcd " + server.urls());
  cluster.Must({"put", Sample(), "--name", "clip"});
  FillEtcd(server, true);
  ASSERT_THAT(cluster.Run({"rm", "clip"}).errors, HasSubstr("reclaim-etcd"));
  const std::string status = AwaitStatus(cluster, "etcd is full");
  EXPECT_THAT(status, HasSubstr("DEGRADED"));
  const ProcessResult reclaim = RunAdvice(status);
  ASSERT_EQ(reclaim.exit_code, 0) << reclaim.errors;
  ASSERT_TRUE(BecomesHealthy(cluster));
  cluster.Must({"rm", "clip"});
}

TEST(FullEtcd, WithoutALeaderAndWithNothingToDiscardItNeedsALargerQuota) {
  TestEtcd server(1, "", {"--quota-backend-bytes=3000000"});
  const TestCluster cluster("--coordinators 2 --etcd-lease 5 --etcd " +
                            server.urls());
  cluster.Must({"put", Sample(), "--name", "clip"});
  FillEtcd(server, false);
  cluster.Signal(cluster.Json({"status"})["leader"], SIGKILL);
  // Defragmenting frees a little even now, so the quota is lowered as well.
  server.KillAll();
  server.SetFlags({"--quota-backend-bytes=2000000"});
  server.Start();
  const std::string status = AwaitStatus(cluster, "etcd is full");
  ASSERT_THAT(RunAdvice(status).errors, HasSubstr("--quota-backend-bytes"));

  server.KillAll();
  server.SetFlags({"--quota-backend-bytes=30000000"});
  server.Start();
  const ProcessResult reclaim = RunAdvice(status);
  ASSERT_EQ(reclaim.exit_code, 0) << reclaim.errors;
  AwaitStatus(cluster, "Healthy");
  cluster.Must({"rm", "clip"});
}

}  // namespace
}  // namespace segue
