// How clients share disk time: crowds, downloads, and those who stick or leave.
#include <list>
#include <string>

#include "absl/strings/match.h"
#include "tests/cluster/http/http_cluster.h"

namespace segue::http {
namespace {

constexpr char kVideo[] = "/clips/long/video.mp4";

Client StartWatching(const HttpCluster& cluster, const std::string& body) {
  Client viewer = cluster.Connect();
  viewer.Send("GET", cluster.Open(body) + "/media");
  return viewer;
}

TEST(Sharing, AFullClusterRefusesViewersUntilOneLeavesButServesDownloads) {
  const HttpCluster cluster(
      "--disk-model reddy --disks-per-node 1 --cache-mb 0");
  cluster.Put("fast",
              MakeMedia("fast.mp4", "-i " + LongClip() + " -t 4 -c copy"));
  const std::string cue = R"({"clip": "fast", "keep_open": true})";
  std::list<Client> viewers;
  Reply answer;
  while ((answer = cluster.Connect().Post("/v1/streams", cue)).status == 201) {
    viewers.push_back(cluster.Connect());
    viewers.back().Send("GET", answer.Header("Location") + "/media");
    ASSERT_LT(viewers.size(), 100);
  }
  const Reply player =
      cluster.Connect().Get("/clips/fast/video.mp4", {{"Range", "bytes=0-"}});
  for (const Reply& refusal : {answer, player}) {
    EXPECT_EQ(refusal.status, 503);
    EXPECT_NE(refusal.Header("Retry-After"), "");
    EXPECT_TRUE(absl::StrContains(refusal.body, "full")) << refusal.body;
  }
  const Reply download = cluster.Connect().Get("/clips/fast/video.mp4");
  EXPECT_TRUE(download.status == 200 && download.whole);

  viewers.pop_back();
  EXPECT_TRUE(Eventually([&] {
    return cluster.Connect().Post("/v1/streams", cue).status == 201;
  }));
}

TEST(Sharing, StuckReadersHoldNoSeatAndLittleMemoryAndDelayNobody) {
  const HttpCluster cluster("--cache-mb 0 --scrub-share 0");
  cluster.Put("long", LongClip());
  constexpr int kStuck = 20;
  std::list<Client> stuck;
  for (int i = 0; i < kStuck; ++i) {
    stuck.push_back(cluster.Connect());
    stuck.back().Send("GET", kVideo,
                      i % 2 == 0 ? Fields{{"Range", "bytes=0-"}} : Fields{});
    EXPECT_EQ(stuck.back().ReadHead().status / 100, 2);
  }
  EXPECT_TRUE(cluster.StreamsBecome(0));
  int64_t reads = 0;
  ASSERT_TRUE(Eventually([&] {
    const nlohmann::json status = cluster.Json({"status"});
    int64_t now = 0;
    for (const nlohmann::json& disk : status["disks"])
      now += disk["reads"].get<int64_t>();
    return now >= kStuck && std::exchange(reads, now) == now;
  }));
  // Of the clip's hundred blocks and more, and counting the sockets' buffers.
  EXPECT_LT(reads, kStuck * 12);
  EXPECT_TRUE(cluster.Connect().Get(kVideo).whole);
}

TEST(Sharing, AStreamThatNobodyFetchesFreesItsSeatAndCanStillBePlayed) {
  const HttpCluster cluster;
  cluster.Put("short", ShortClip());
  const std::string stream = cluster.Open(R"({"clip": "short", "at": 3})");
  cluster.Connect().Post(stream + "/queue", R"({"clip": "short", "until": 1})");
  EXPECT_EQ(cluster.Metric("segue_streams"), 1);
  EXPECT_TRUE(cluster.StreamsBecome(0));
  const Reply media = cluster.Connect().Get(stream + "/media");
  EXPECT_EQ(DecodeVideo(WriteMedia("woken.mp4", media.body)).hashes.size(), 50);
}

TEST(Sharing, ACrowdOnOneClipReadsItOnce) {
  const HttpCluster cluster;
  cluster.Put("short", ShortClip());
  std::list<Client> crowd;
  for (int i = 0; i < 100; ++i) {
    crowd.push_back(StartWatching(cluster, R"({"clip": "short", "at": 3})"));
  }
  for (Client& viewer : crowd) EXPECT_TRUE(viewer.Read().whole);
  EXPECT_LE(cluster.Metric("segue_cache_misses_total"), 2);
  EXPECT_TRUE(cluster.StreamsBecome(0));
}

TEST(Sharing, AStorysChoiceNeedsNoDisk) {
  const HttpCluster cluster;
  cluster.Put("long", LongClip());
  cluster.Must(
      {"story", "store", "--name", "walk",
       WriteMedia("walk.yaml",
                  "scenes:\n"
                  "  a: {clip: long, until: 1, choices: [{label: B, to: b}]}\n"
                  "  b: {clip: long, from: 50, until: 51}\n")});
  const std::string stream =
      cluster.Open(R"({"story": "walk", "events": true})");
  Client viewer = cluster.Connect();
  viewer.Send("GET", stream + "/media");
  Reply media = viewer.ReadHead();
  while (!absl::StrContains(media.body, "\"idle\""))
    ASSERT_TRUE(viewer.ReadMore(media));

  const int64_t misses = cluster.Metric("segue_cache_misses_total");
  EXPECT_EQ(
      cluster.Connect().Post(stream + "/jump", R"({"scene": "b"})").status,
      200);
  while (viewer.ReadMore(media)) {
  }
  EXPECT_TRUE(media.whole && absl::StrContains(media.body, "\"scene\":\"b\""));
  EXPECT_EQ(cluster.Metric("segue_cache_misses_total"), misses);
}

TEST(Sharing, RangesAreServedUnderAPolicyThatOrdersItsOwnReads) {
  const HttpCluster cluster("--policy 2db --disk-model reddy --cache-mb 0");
  cluster.Put("short", ShortClip());
  const Reply reply =
      cluster.Connect().Get("/clips/short/video.mp4", {{"Range", "bytes=0-"}});
  EXPECT_TRUE(reply.status == 206 && reply.whole) << reply.body;
  EXPECT_TRUE(cluster.StreamsBecome(0));
}

}  // namespace
}  // namespace segue::http
