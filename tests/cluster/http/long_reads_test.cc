// Clips with stripe units of several blocks, which are read in parts.
#include <gmock/gmock.h>

#include <filesystem>
#include <fstream>
#include <list>
#include <random>

#include "absl/strings/str_cat.h"
#include "tests/cluster/http/http_cluster.h"

namespace segue::http {
namespace {

constexpr int64_t kBlockBytes = 256 << 10;

int64_t StripeBytes(const TestCluster& cluster, const std::string& name) {
  const nlohmann::json listing = cluster.Json({"ls"});
  for (const nlohmann::json& clip : listing["clips"]) {
    if (clip["name"] == name && clip["layout"] == "stripe") {
      return clip["stripe_bytes"];
    }
  }
  return 0;
}

std::string Stored(const TestCluster& cluster, const std::string& name) {
  const std::string path = SamplePath("stored.mp4");
  std::filesystem::remove(path);
  cluster.Must({"get", name, "-o", path});
  return ReadMedia(path);
}

TEST(LongReads, TheStripeUnitFollowsTheDrivesAndTheClip) {
  const HttpCluster modern("--disk-model hdd");
  modern.Put("long", LongClip());
  modern.Put("short", ShortClip());
  EXPECT_GT(StripeBytes(modern, "long"), 4 * kBlockBytes);
  EXPECT_EQ(StripeBytes(modern, "short"), kBlockBytes);

  const HttpCluster papers("--disk-model hdd --policy reddy");
  papers.Put("long", LongClip());
  EXPECT_EQ(StripeBytes(papers, "long"), kBlockBytes);
}

TEST(LongReads, AnyRangesGiveTheStoredBytesWithOrWithoutACache) {
  for (const char* cache : {"--cache-mb 0", "--cache-mb 4"}) {
    SCOPED_TRACE(cache);
    const HttpCluster cluster(cache);
    cluster.Put("long", LongClip());
    const std::string stored = Stored(cluster, "long");
    std::mt19937 random(1);
    size_t begin = 0;
    for (int request = 0; request < 120; ++request) {
      // Half of the ranges follow on from the last, as a player's do.
      if (request % 2 == 0) begin = random() % (6 << 20);
      const size_t length = 1 + random() % (size_t{1} << (4 + request % 18));
      const Reply reply = cluster.Connect().Get(
          "/clips/long/video.mp4",
          {{"Range", absl::StrCat("bytes=", begin, "-", begin + length - 1)}});
      ASSERT_TRUE(reply.body == stored.substr(begin, length))
          << length << " bytes at " << begin;
      begin += length;
    }
  }
}

TEST(LongReads, WholeBlocksAreReadAroundWhatTheCacheHoldsOfThem) {
  for (const char* policy : {"segue", "fifo"}) {
    for (const int speed : {1, 8, -8}) {
      SCOPED_TRACE(absl::StrCat(policy, " at speed ", speed));
      const HttpCluster cluster(absl::StrCat("--policy ", policy));
      cluster.Put("long", LongClip());
      std::mt19937 random(1);
      for (int request = 0; request < 30; ++request) {
        const size_t begin = random() % (3 << 20);
        cluster.Connect().Get(
            "/clips/long/video.mp4",
            {{"Range", absl::StrCat("bytes=", begin, "-", begin + 1)}});
      }
      const std::string stream = cluster.Open(
          speed < 0 ? R"({"clip": "long", "at": 9, "speed": -8})"
                    : absl::StrCat(R"({"clip": "long", "at": 1, "until": )",
                                   1 + speed, R"(, "speed": )", speed, "}"));
      const Reply media = cluster.Connect().Get(stream + "/media");
      ASSERT_TRUE(media.whole);
      const DecodedVideo seen = DecodeVideo(WriteMedia("scan.mp4", media.body));
      EXPECT_EQ(seen.complaints, "");
      EXPECT_GT(seen.hashes.size(), 1);
    }
  }
}

TEST(LongReads, StuckDownloadsTakeAtMostHalfOfTheMemoryForViewers) {
  const HttpCluster cluster("--disk-model hdd --cache-mb 0 --buffer-mb 16");
  cluster.Put("long", LongClip());
  std::list<Client> stuck;
  for (int i = 0; i < 10; ++i) {
    stuck.emplace_back(cluster.Connect()).Send("GET", "/clips/long/video.mp4");
    EXPECT_EQ(stuck.back().ReadHead().status, 200);
  }
  EXPECT_THAT(cluster.Metric("segue_buffer_bytes"), testing::Gt(1 << 20));
  EXPECT_TRUE(Eventually([&] {
    return cluster.Metric("segue_buffer_bytes") <=
           cluster.Metric("segue_max_buffer_bytes") / 2;
  }));
  EXPECT_TRUE(cluster.Connect().Get("/clips/long/video.mp4").body ==
              Stored(cluster, "long"));
  stuck.clear();
  EXPECT_TRUE(
      Eventually([&] { return cluster.Metric("segue_buffer_bytes") == 0; }));
}

TEST(LongReads, ADownloadKeepsWithinTheStatedLink) {
  const HttpCluster cluster("--cache-mb 0 --network-rate 10MB/s");
  cluster.Put("long", LongClip());
  const absl::Time began = MonotonicNow();
  const Reply reply = cluster.Connect().Get("/clips/long/video.mp4");
  EXPECT_TRUE(reply.whole);
  // Its first read and its last few are not waited for.
  EXPECT_GT(absl::ToDoubleSeconds(MonotonicNow() - began),
            0.7 * static_cast<double>(reply.body.size()) / 10e6);
}

TEST(LongReads, AReadThatFailsMidwayIsFinishedByAnotherReplica) {
  const HttpCluster cluster("--disk-model hdd --cache-mb 0 --scrub-share 0");
  cluster.Put("long", LongClip());
  const std::string stored = Stored(cluster, "long");
  // Every unit on this disk is sound for its first mebibyte.
  const int64_t unit = StripeBytes(cluster, "long");
  std::fstream disk(std::string(cluster.Node("storage-0")["disks"][0]),
                    std::ios::in | std::ios::out | std::ios::binary);
  for (int64_t chunk = 0; chunk < 8; ++chunk) {
    disk.seekp((64 << 10) + chunk * unit + (1 << 20) + 1) << "damage";
  }
  ASSERT_TRUE(disk.flush());

  EXPECT_TRUE(cluster.Connect().Get("/clips/long/video.mp4").body == stored);
  EXPECT_GT(cluster.Metric("segue_failovers_total"), 0);
}

TEST(LongReads, AJumpsKeyframeIsSentBeforeItsFragmentAndStillDecodes) {
  const HttpCluster cluster("--disk-model reddy --cache-mb 0");
  const std::string clip = MakeClip(
      "noisy.mp4", {.seconds = 6, .size = "640x360", .options = "-qp 8"});
  cluster.Put("noisy", clip);
  const nlohmann::json report =
      cluster.Json({"bench", "--clip", "noisy", "--mp4", "--streams", "2",
                    "--dwell", "0.5", "--transitions", "12"});
  EXPECT_LT(report["first_picture_ms"]["p50"], report["urgent_ms"]["p50"]);

  const std::string played = SamplePath("played.mp4");
  cluster.Must({"play", "noisy", "--jump", "1=noisy@4", "-o", played});
  const DecodedVideo seen = DecodeVideo(played);
  const std::vector<std::string> frames = DecodeVideo(clip).hashes;
  EXPECT_EQ(seen.complaints, "");
  ASSERT_GT(seen.hashes.size(), 50);
  EXPECT_EQ(std::vector(seen.hashes.end() - 50, seen.hashes.end()),
            std::vector(frames.end() - 50, frames.end()));
}

}  // namespace
}  // namespace segue::http
