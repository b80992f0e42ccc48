// Several coordinators on a real etcd.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <atomic>
#include <csignal>
#include <filesystem>
#include <future>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "common/rpc/server.h"
#include "coordinator/ha/etcd/client.h"
#include "segue/v1/coordinator.pb.h"
#include "segue/v1/schedule.pb.h"
#include "segue/v1/storage.pb.h"
#include "tests/cluster/cluster_fixture.h"
#include "tests/coordinator/ha/etcd_fixture.h"
#include "tests/media/sample_media.h"

namespace segue {
namespace {

using testing::HasSubstr;

// So that a busy machine causes no election of its own.
constexpr char kLongLease[] = " --etcd-lease 60";
// Disks without a model are measured first, which takes a second or two.
constexpr char kDisks[] = " --disk-model hdd";

std::string TwoCoordinators(const TestEtcd& etcd) {
  return "--coordinators 2 --etcd " + etcd.urls() + kDisks;
}

const std::string& Sample() {
  static const auto& path = *new std::string(
      MakeClip("sample.mp4", {.seconds = 8, .options = "-preset ultrafast"}));
  return path;
}

// Returns the stored bytes.
std::string Put(const TestCluster& cluster, const std::string& name) {
  cluster.Must({"put", Sample(), "--name", name});
  return cluster.Must({"get", name, "-o", "-"});
}

uint64_t Epoch(const TestCluster& cluster) {
  return cluster.Json({"status"})["epoch"];
}

template <typename Response, typename Request>
absl::Status Order(const nlohmann::json& node, const nlohmann::json& disk,
                   uint64_t epoch) {
  Request request;
  request.set_disk(disk["id"]);
  request.set_epoch(epoch);
  EventLoop loop;
  return rpc::Channel(loop, node["address"])
      .CallAndWait<Response>(request, absl::Seconds(30))
      .status();
}

class LeaderFaults : public testing::TestWithParam<const char*> {};

// How fast is for the benchmark to say.
TEST_P(LeaderFaults, ViewersPlayOnAndNoWriteGoesAstray) {
  const TestEtcd etcd(3);
  const TestCluster cluster(TwoCoordinators(etcd) +
                            " --etcd-lease 3 --cache-mb 0");
  const nlohmann::json report =
      cluster.Json({"bench", "--streams", "8", "--dwell", "1", "--seconds", "4",
                    "--ramp", "0.2", "--fault", GetParam()});
  EXPECT_EQ(report["streams"], 8);
  EXPECT_EQ(report["ended"], 0) << report["reasons"];
  const nlohmann::json& fault = report["faults"].at(0);
  EXPECT_GT(fault["acknowledged_writes"], 0);
  EXPECT_EQ(fault["lost_writes"], 0);
  EXPECT_EQ(fault["writes_by_old_leader"], 0);
  EXPECT_EQ(cluster.Json({"status"})["standbys"].size(), 1);
}

INSTANTIATE_TEST_SUITE_P(Each, LeaderFaults,
                         testing::Values("kill-leader", "freeze-leader",
                                         "cut-off-leader"));

TEST(Failover, AStandbyNamesTheLeaderAndTakesOverWhenThatResigns) {
  const TestEtcd etcd;
  const TestCluster cluster(TwoCoordinators(etcd) + kLongLease);
  const std::string bytes = Put(cluster, "talk");
  const nlohmann::json before = cluster.Json({"status"});
  const std::string leader = cluster.Node(before["leader"])["address"];
  const std::string standby = before["standbys"].at(0)["address"];
  const ProcessResult refused = RunSegue({"ls", "--coordinator", standby});
  EXPECT_EQ(refused.exit_code, 1);
  EXPECT_THAT(
      refused.errors,
      HasSubstr(absl::StrCat("is a standby; the leader is ",
                             std::string(before["leader"]), " at ", leader)));
  EXPECT_THAT(RunSegue({"ls", "--coordinator", standby + "," + leader}).output,
              HasSubstr("talk"));

  cluster.Signal(before["leader"], SIGTERM);
  // Well within the lease.
  EXPECT_TRUE(Eventually(
      [&] {
        return RunSegue({"ls", "--coordinator", standby}).exit_code == 0;
      },
      absl::Seconds(30)));
  EXPECT_GT(Epoch(cluster), before["epoch"]);
  EXPECT_EQ(cluster.Must({"get", "talk", "-o", "-"}), bytes);
  cluster.Up();
  EXPECT_EQ(cluster.Json({"status"})["standbys"].at(0)["name"],
            before["leader"]);
  cluster.Up("--coordinators 1");
  EXPECT_EQ(cluster.Node("coordinator-1"), nullptr);
  EXPECT_EQ(Put(cluster, "again"), bytes);
}

TEST(Failover, APutOutlivesItsLeader) {
  const TestEtcd etcd;
  const TestCluster cluster(TwoCoordinators(etcd) + kLongLease +
                            " --etcd-prefix /put");
  const std::string bytes = Put(cluster, "first");
  const std::string leader = cluster.Json({"status"})["leader"];
  const auto client = etcd::Client::Make(etcd.options("/put")).value();
  const auto clips_in_etcd = [&client] {
    return client
        ->Call<etcd::pb::RangeResponse>(
            etcd::Read("/put/records/clip/", "/put/records/clip0")
                .request_range(),
            {absl::Minutes(1)})
        ->kvs_size();
  };
  // The upload begins, and then waits for the disks.
  EventLoop loop;
  const nlohmann::json disks = cluster.Json({"status"})["disks"];
  const auto slow_down = [&](double factor) {
    for (const nlohmann::json& disk : disks) {
      v1::SetSlowdownRequest slow;
      slow.set_disk(disk["id"]);
      slow.set_factor(factor);
      slow.set_duration_us(60'000'000);
      EXPECT_TRUE(
          rpc::Channel(loop, cluster.Node(disk["node"])["address"])
              .CallAndWait<v1::SetSlowdownResponse>(slow, absl::Minutes(1))
              .ok());
    }
  };
  slow_down(200);
  auto second =
      std::async(std::launch::async, Put, std::cref(cluster), "second");
  EXPECT_TRUE(Eventually([&] { return clips_in_etcd() == 2; }));
  cluster.Signal(leader, SIGTERM);
  slow_down(1);
  EXPECT_EQ(second.get(), bytes);
  EXPECT_TRUE(Eventually([&] { return clips_in_etcd() == 2; }));
}

TEST(Failover, StorageNodesRefuseOldEpochsForGood) {
  const TestEtcd etcd;
  const TestCluster cluster(TwoCoordinators(etcd) + kLongLease);
  const nlohmann::json disk = cluster.Json({"status"})["disks"][0];
  const nlohmann::json node = cluster.Node(disk["node"]);
  // As if a leader with a wrong clock had come and gone.
  const uint64_t future = 2 * Epoch(cluster);
  ASSERT_EQ((Order<v1::DropResponse, v1::DropRequest>(node, disk, future)),
            absl::OkStatus());
  EXPECT_TRUE(Eventually([&] { return Epoch(cluster) > future; }));
  EXPECT_FALSE(Put(cluster, "talk").empty());
  EXPECT_TRUE(Eventually([&] {
    return !Order<v1::DropResponse, v1::DropRequest>(node, disk, future).ok();
  }));

  // Without a leader to remind it, the node must remember by itself.
  cluster.Must({"down"});
  std::vector<std::string> argv = node["arguments"];
  argv.insert(argv.begin(), SeguePath());
  argv.push_back("--listen=" + std::string(node["address"]));
  const std::jthread alone([&argv](const std::stop_token& stop) {
    EXPECT_FALSE(
        RunProcess(argv, {.keep_going = [&] { return !stop.stop_requested(); }})
            .ok());
  });
  for (const uint64_t epoch : {future, uint64_t{0}}) {
    for (const auto order : {Order<v1::DropResponse, v1::DropRequest>,
                             Order<v1::ReserveResponse, v1::ReserveRequest>,
                             Order<v1::SealResponse, v1::SealRequest>,
                             Order<v1::ReplicateResponse, v1::ReplicateRequest>,
                             Order<v1::VerifyResponse, v1::VerifyRequest>}) {
      absl::Status status;
      EXPECT_TRUE(Eventually([&] {
        status = order(node, disk, epoch);
        return !absl::IsUnavailable(status);
      }));
      EXPECT_THAT(std::string(status.message()), HasSubstr("deposed"));
    }
  }
}

TEST(Failover, NetworkNodesIgnoreADeposedLeadersSchedule) {
  const TestEtcd etcd;
  const TestCluster cluster("--etcd " + etcd.urls() + kLongLease + kDisks);
  const uint64_t epoch = Epoch(cluster);
  cluster.Signal("coordinator-0", SIGKILL);
  std::atomic<uint64_t> claimed = epoch - 1;
  std::atomic<int> calls = 0;
  // A node that follows a schedule checks its library against the catalog.
  std::atomic<bool> followed = false;
  std::atomic<bool> told_its_epoch = false;
  EventLoop loop;
  rpc::Stream<v1::ScheduleRequest, v1::ScheduleResponse> link;
  rpc::Server leader;
  leader.HandleStream<v1::ScheduleRequest, v1::ScheduleResponse>(
      loop, [&](auto call) {
        link = std::move(call);
        link.Listen({[](const auto&) {}, [](const auto&) {}});
        v1::ScheduleResponse greeting;
        greeting.set_epoch(claimed);
        link.Write(greeting);
        ++calls;
      });
  leader.Handle<v1::HeartbeatRequest, v1::HeartbeatResponse>(
      loop, [&](const v1::HeartbeatRequest& beat) {
        if (beat.name() == "network-0") told_its_epoch = beat.epoch() == epoch;
        return absl::UnavailableError("deposed");
      });
  leader.Handle<v1::ListClipsRequest, v1::ListClipsResponse>(
      loop, [&](const auto&) {
        followed = true;
        return v1::ListClipsResponse();
      });
  ASSERT_TRUE(leader.Start(cluster.Node("coordinator-0")["address"]).ok());
  EXPECT_TRUE(Eventually([&] { return calls >= 3 && told_its_epoch; }));
  EXPECT_FALSE(followed);
  claimed = epoch;
  EXPECT_TRUE(Eventually([&] { return followed.load(); }));
  leader.Stop();
  loop.Run([&link] { link = {}; });
}

TEST(Failover, StreamsPlayOnAndJumpWhileEtcdIsDown) {
  TestEtcd etcd(3);
  const TestCluster cluster(TwoCoordinators(etcd) + " --etcd-lease 3");
  Put(cluster, "talk");
  const auto post = [&](const std::string& path) {
    return RunProcess({"curl", "-s", "--noproxy", "*", "-d",
                       R"({"clip": "talk", "at": 2})",
                       cluster.HttpUrl() + path})
        ->output;
  };
  etcd.Kill(0);
  EXPECT_TRUE(Eventually([&] {
    return cluster.Run({"put", Sample(), "--name", "two", "--replace"})
               .exit_code == 0;
  }));
  std::string id;
  ASSERT_TRUE(Eventually([&] {
    id = nlohmann::json::parse(post("/v1/streams")).value("id", "");
    return !id.empty();
  }));
  const std::string media = SamplePath("media.mp4");
  const std::jthread viewer([&](const std::stop_token& stop) {
    std::ignore = RunProcess(
        {"curl", "-sN", "--noproxy", "*", "-o", media,
         absl::StrCat(cluster.HttpUrl(), "/v1/streams/", id, "/media")},
        {.keep_going = [&] { return !stop.stop_requested(); }});
  });

  etcd.KillAll();
  EXPECT_TRUE(Eventually([&] {
    return absl::StrContains(post("/v1/streams"), "etcd is out of service");
  }));
  const uintmax_t played = std::filesystem::file_size(media);
  EXPECT_THAT(post("/v1/streams/" + id + "/jump"), HasSubstr("starts_at"));
  EXPECT_TRUE(
      Eventually([&] { return std::filesystem::file_size(media) > played; }));
  EXPECT_TRUE(Eventually([&] {
    return absl::StrContains(
        RunSegue(
            {"ls", "--coordinator", cluster.Node("coordinator-0")["address"]})
            .errors,
        "is down or out of reach");
  }));

  etcd.Start();
  EXPECT_TRUE(Eventually(
      [&] { return absl::StrContains(post("/v1/streams"), "\"id\""); }));
  EXPECT_TRUE(Eventually(
      [&] { return absl::StrContains(cluster.Run({"ls"}).output, "two"); }));
}

TEST(Failover, AReplacedEtcdIsRefilledFromTheDisks) {
  auto etcd = std::make_unique<TestEtcd>();
  const TestCluster cluster("--etcd " + etcd->urls() + kLongLease + kDisks);
  const std::string bytes = Put(cluster, "talk");
  const uint64_t epoch = Epoch(cluster);
  etcd = std::make_unique<TestEtcd>();
  cluster.Up("--etcd " + etcd->urls());
  EXPECT_GT(Epoch(cluster), epoch);
  cluster.Must({"recover"});
  EXPECT_EQ(cluster.Must({"get", "talk", "-o", "-"}), bytes);
  EXPECT_EQ(Put(cluster, "again"), bytes);
}

TEST(Failover, EtcdOverTlsNeedsTheRightCertificate) {
  const std::string tls = SamplePath("tls");
  ASSERT_EQ(RunSegue({"certs", "--authority", SamplePath("authority"), "--node",
                      "etcd", "--host", "127.0.0.1", "-o", tls})
                .exit_code,
            0);
  const TestEtcd etcd(1, tls);
  const TestCluster cluster(absl::StrCat(
      TwoCoordinators(etcd), kLongLease, " --etcd-ca ", tls, "/ca.pem",
      " --etcd-cert ", tls, "/cert.pem --etcd-key ", tls, "/key.pem"));
  EXPECT_FALSE(Put(cluster, "talk").empty());
  const std::string dir = SamplePath("no-certificate");
  const ProcessResult refused =
      RunSegue({"up", "--dir", dir, "--detach", "--port", "0", "--etcd",
                etcd.urls(), "--etcd-ca", tls + "/ca.pem"});
  EXPECT_EQ(refused.exit_code, 1);
  EXPECT_THAT(refused.errors, HasSubstr("etcd at 127.0.0.1:"));
  EXPECT_FALSE(std::filesystem::exists(dir));
}

TEST(MoveCatalog, GoesToEtcdAndBackWithEverythingInIt) {
  const TestEtcd etcd;
  const TestCluster cluster(kDisks);
  const std::string bytes = Put(cluster, "talk");
  const std::string story = WriteMedia(
      "story.yaml", "name: tale\nscenes:\n  only:\n    clip: talk\n");
  cluster.Must({"story", "store", story});
  EXPECT_EQ(Epoch(cluster), 0);
  const auto refusal = [&](const std::vector<std::string>& arguments) {
    const ProcessResult result = RunSegue(arguments);
    EXPECT_EQ(result.exit_code, 1);
    return result.errors;
  };
  const std::string own = cluster.Node("coordinator-0")["dir"];
  for (const std::string& dir : {cluster.dir(), own}) {
    EXPECT_THAT(refusal({"move-catalog", "--dir", dir, "--to", "etcd", "--etcd",
                         etcd.urls()}),
                HasSubstr("running"));
  }
  EXPECT_THAT(refusal({"up", "--dir", cluster.dir(), "--etcd", etcd.urls()}),
              HasSubstr("move-catalog"));
  cluster.Must({"down"});
  EXPECT_THAT(refusal({"coordinator", "--dir", own, "--listen", "127.0.0.1:0",
                       "--etcd", etcd.urls()}),
              HasSubstr("move-catalog"));

  cluster.Must({"move-catalog", "--to", "etcd", "--etcd", etcd.urls(),
                "--etcd-prefix", "/moved"});
  EXPECT_THAT(refusal({"coordinator", "--dir", own, "--listen", "127.0.0.1:0"}),
              HasSubstr("it was moved to etcd"));
  cluster.Up("--coordinators 2 --etcd-lease 60");
  EXPECT_EQ(Put(cluster, "in-etcd"), bytes);
  const uint64_t epoch = Epoch(cluster);
  EXPECT_THAT(
      refusal({"move-catalog", "--dir", SamplePath("elsewhere"), "--to",
               "rocksdb", "--etcd", etcd.urls(), "--etcd-prefix", "/moved"}),
      HasSubstr("stop every coordinator"));

  cluster.Must({"down"});
  EXPECT_THAT(
      refusal({"move-catalog", "--dir", cluster.dir(), "--to", "rocksdb"}),
      HasSubstr("--overwrite"));
  cluster.Must({"move-catalog", "--to", "rocksdb", "--overwrite"});
  EXPECT_THAT(refusal({"coordinator", "--listen", "127.0.0.1:0", "--etcd",
                       etcd.urls(), "--etcd-prefix", "/moved"}),
              HasSubstr("out of use"));
  cluster.Up();
  EXPECT_GT(Epoch(cluster), epoch);
  EXPECT_EQ(cluster.Json({"status"})["store"], "rocksdb");
  for (const char* name : {"talk", "in-etcd"}) {
    EXPECT_EQ(cluster.Must({"get", name, "-o", "-"}), bytes);
  }
  EXPECT_THAT(cluster.Must({"story", "list"}), HasSubstr("tale"));
  EXPECT_EQ(Put(cluster, "back"), bytes);
}

}  // namespace
}  // namespace segue
