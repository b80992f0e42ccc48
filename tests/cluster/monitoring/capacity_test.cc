// Room for viewers, `segue calibrate`, and unlike disks in a live cluster.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <csignal>
#include <filesystem>
#include <map>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/ascii.h"
#include "tests/cluster/cluster_fixture.h"
#include "tests/cluster/monitoring/background.h"
#include "tests/media/sample_media.h"
#include "tools/system/http_client.h"

namespace segue {
namespace {

using Json = nlohmann::json;
using testing::HasSubstr;

// Returns its peak rate, for --rate.
std::string PutClip(const TestCluster& cluster) {
  static const auto& path = *new std::string(MakeClip(
      "clip.mp4",
      {.seconds = 1,
       .size = "320x180",
       .options = "-preset ultrafast -vf noise=alls=80:allf=t -b:v 4M"}));
  cluster.Must({"put", path, "--name", "clip"});
  return cluster.Json({"ls"})["clips"][0]["peak_bits_per_second"].dump() +
         "bps";
}

// Opens streams until the node refuses one, and returns how many it took.
int64_t Fill(const TestCluster& cluster, int node) {
  http::Client client(cluster.HttpUrl(node));
  for (int64_t admitted = 0;; ++admitted) {
    const int status = client.Post("/v1/streams", R"({"clip":"clip"})").status;
    if (status == 201) continue;
    EXPECT_EQ(status, 503);
    return admitted;
  }
}

TEST(Room, IsWhatAdmissionThenTakes) {
  for (const char* survive : {"none", "node"}) {
    const TestCluster cluster(
        absl::StrCat("--disk-model reddy --cache-mb 0 --survive ", survive));
    const std::string rate = PutClip(cluster);
    const Json status = cluster.Json({"status", "--rate", rate});
    EXPECT_THAT(status["room_limit"], HasSubstr("disk time"));
    EXPECT_GT(status["room_for_streams"], 0);
    EXPECT_EQ(Fill(cluster, 0), status["room_for_streams"]) << survive;
    EXPECT_EQ(cluster.Json({"status", "--rate", rate})["room_for_streams"], 0);
  }
}

TEST(Room, CountsThePlacesOnTheNetworkNodesThatAreUp) {
  const TestCluster cluster("--network-nodes 2 --max-viewers 3");
  PutClip(cluster);
  const auto comes_to = [&](int room, const char* limit) {
    Json status;
    EXPECT_TRUE(Eventually([&] {
      status = cluster.Json({"status"});
      return status["room_for_streams"] == room;
    })) << status;
    EXPECT_THAT(status["room_limit"], HasSubstr(limit));
    EXPECT_GT(status["room_on_disks"], 6);
  };
  comes_to(6, "--max-viewers");
  EXPECT_EQ(Fill(cluster, 0), 3);
  comes_to(3, "--max-viewers");
  cluster.Signal("network-0", SIGKILL);
  cluster.Signal("network-1", SIGKILL);
  EXPECT_TRUE(Eventually([&] {
    return cluster.Json({"status"})["room_limit"] == "no network node is up";
  }));
  comes_to(0, "no network node");
}

// Fills network-0, and expects both the refusal and the status to name `limit`.
void ExpectToRunOutOf(const TestCluster& cluster, const std::string& limit,
                      const std::string& refusal) {
  const std::string rate = PutClip(cluster);
  EXPECT_GT(Fill(cluster, 0), 0);
  EXPECT_THAT(http::Client(cluster.HttpUrl(0))
                  .Post("/v1/streams", R"({"clip":"clip"})")
                  .body,
              HasSubstr(refusal));
  Json status;
  EXPECT_TRUE(Eventually([&] {
    status = cluster.Json({"status", "--rate", rate});
    return status["room_for_streams"] == 0;
  })) << status;
  EXPECT_THAT(status["room_limit"], HasSubstr(limit));
  EXPECT_GT(status["room_on_disks"], 0);
  EXPECT_THAT(cluster.Must({"status", "--rate", rate}), HasSubstr(limit));
}

TEST(Room, EndsAtANetworkNodesStatedLinkSpeed) {
  const TestCluster cluster("--disk-model hdd --network-rate 40Mbps");
  ExpectToRunOutOf(cluster, "network-0's network bandwidth", "--network-rate");
}

TEST(Room, EndsAtAStorageNodesStatedLinkSpeed) {
  const TestCluster cluster(
      "--disk-model hdd --nodes 1 --disks-per-node 4 --network-nodes 2 "
      "--cache-mb 0 --network-rate 40Mbps");
  const std::string rate = PutClip(cluster);
  // The other network node has room, but the storage node then has none.
  EXPECT_GT(Fill(cluster, 0), 0);
  EXPECT_THAT(http::Client(cluster.HttpUrl(1))
                  .Post("/v1/streams", R"({"clip":"clip"})")
                  .body,
              HasSubstr("storage-0's network bandwidth"));
  const Json status = cluster.Json({"status", "--rate", rate});
  EXPECT_EQ(status["room_on_storage_nodes"], 0);
  EXPECT_EQ(status["room_limit"], "storage-0's network bandwidth");
}

TEST(Room, EndsAtANetworkNodesMemory) {
  const TestCluster cluster("--disk-model hdd --buffer-mb 16");
  ExpectToRunOutOf(cluster, "network-0's memory", "--buffer-mb");
}

std::string NewFolder() {
  std::string folder = SamplePath("folder");
  std::filesystem::create_directory(folder);
  return folder;
}

Json Calibrate(std::vector<std::string> arguments) {
  arguments.insert(arguments.begin(),
                   {"calibrate", "--json", "--seconds", "1"});
  const ProcessResult result = RunSegue(arguments);
  EXPECT_EQ(result.exit_code, 0) << result.errors;
  return Json::parse(result.output);
}

TEST(Calibrate, WritesADriveFileThatGivesAClusterTheSameCapacity) {
  const std::string folder = NewFolder();
  const std::string drive = SamplePath("drive.txt");
  const Json found = Calibrate({folder, "-o", drive, "--rate", "8Mbps"});
  EXPECT_TRUE(std::filesystem::is_empty(folder));
  const double slot_ms = found["slot_ms"];
  EXPECT_NEAR(
      slot_ms,
      found["positioning_ms"].get<double>() /
              found["queue_depth"].get<double>() +
          1000.0 * (256 << 10) / found["bytes_per_second"].get<double>(),
      0.003);
  const TestCluster cluster("--nodes 1 --disks-per-node 1 --disk-model " +
                            drive);
  const Json status = cluster.Json({"status", "--rate", "8Mbps"});
  EXPECT_NEAR(status["disks"][0]["read_ms"], slot_ms, 0.002);
  const double admitted = found["admitted_streams"];
  EXPECT_NEAR(status["room_on_disks"], admitted, 1 + admitted / 20);
}

TEST(Calibrate, RefusesBadInputAndOverwritesNothingElse) {
  const std::string video = WriteMedia("video.mp4", "precious");
  for (const auto& [arguments, exit_code, cause] :
       std::vector<std::tuple<std::vector<std::string>, int, std::string>>{
           {{SamplePath("missing")}, 1, "No such file"},
           {{"/dev/null"}, 1, "not a folder, a file or a block device"},
           {{video}, 1, "name its folder"},
           {{NewFolder(), "-o", video}, 1, "not a drive file"},
           {{video, "--block-size", "100"}, 2, "--block-size"},
           {{video, "--seconds", "0"}, 2, "--seconds"}}) {
    std::vector<std::string> all = arguments;
    all.insert(all.begin(), "calibrate");
    const ProcessResult result = RunSegue(all);
    EXPECT_EQ(result.exit_code, exit_code) << cause;
    EXPECT_THAT(result.errors, HasSubstr(cause));
  }
  EXPECT_EQ(ReadMedia(video), "precious");
}

TEST(RealDisks, ABlockDeviceIsMeasuredUntouchedAndThenServes) {
  const std::string blank(32 << 20, '\0');
  const std::string image = WriteMedia("device.img", blank);
  const absl::StatusOr<ProcessResult> attached =
      RunProcess({"/sbin/losetup", "--find", "--show", image});
  if (!attached.ok() || attached->exit_code != 0) {
    GTEST_SKIP() << "this user cannot make a loop device";
  }
  const std::string device(absl::StripAsciiWhitespace(attached->output));
  const absl::Cleanup detach = [&device] {
    EXPECT_EQ(RunProcess({"/sbin/losetup", "--detach", device})->exit_code, 0);
  };
  const Json found = Calibrate({device});
  EXPECT_EQ(found["kind"], "device");
  EXPECT_EQ(found["capacity_bytes"], blank.size());
  EXPECT_THAT(found["notes"].dump(), HasSubstr("blank"));
  EXPECT_TRUE(ReadMedia(image) == blank);

  const TestCluster cluster("--nodes 1 --disk " + device);
  const Json measured =
      cluster.Json({"status"})["disks"][0]["calibrated_read_ms"];
  EXPECT_GT(measured, 0);
  PutClip(cluster);
  const std::string video = cluster.Must({"get", "clip", "-o", "-"});
  Calibrate({device});
  cluster.Must({"down"});
  cluster.Up();
  EXPECT_TRUE(cluster.Must({"get", "clip", "-o", "-"}) == video);
  EXPECT_EQ(cluster.Json({"status"})["disks"][0]["calibrated_read_ms"],
            measured);
}

TEST(RealDisks, ASmallDiskAndASlowOneTakeTheirShareAndBlockNoPut) {
  const TestCluster cluster("--disk-model hdd --disk-size 16MiB");
  const auto join = [&](const char* name, const char* model, const char* size) {
    return std::vector<std::string>{
        SeguePath(),     "storage-node",
        "--name",        name,
        "--listen",      "127.0.0.1:0",
        "--dir",         NewFolder(),
        "--disk",        NewFolder(),
        "--disk-model",  model,
        "--disk-size",   size,
        "--coordinator", cluster.Node("coordinator-0")["address"]};
  };
  const Background small(join("small", "hdd", "2MiB"));
  const Background slow(join("slow", "reddy", "16MiB"));
  ASSERT_TRUE(Eventually([&] {
    const Json status = cluster.Json({"status"});
    return status["healthy"] && status["disks"].size() == 6;
  }));
  const std::string clip = MakeClip(
      "large.mp4",
      {.size = "320x180",
       .options = "-preset ultrafast -vf noise=alls=80:allf=t -b:v 10M"});
  // Evenly spread, that would be several times what the small disk holds.
  std::map<std::string, double> used;
  for (int number = 0; used["storage-0"] < (12 << 20); ++number) {
    cluster.Must({"put", clip, "--name", absl::StrCat("clip-", number)});
    ASSERT_FALSE(HasFailure());
    used.clear();
    const Json status = cluster.Json({"status"});
    for (const Json& disk : status["disks"]) {
      used[disk["node"]] += disk["used_bytes"].get<double>();
    }
  }
  EXPECT_GT(used["small"], 0);
  EXPECT_GT(used["slow"], 0);
  EXPECT_LT(used["slow"], used["storage-0"] / 4);
}

}  // namespace
}  // namespace segue
