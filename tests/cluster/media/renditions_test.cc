// A clip with renditions, from `put` to HTTP, and through failures.
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "tests/cluster/failure_steps.h"
#include "tools/cluster/uploader.h"

namespace segue {
namespace {

using ::testing::HasSubstr;
using ::testing::Not;

constexpr char kLadder[] = "180p:900k,90p:100k";

std::string Curl(const TestCluster& cluster, const std::string& path,
                 std::vector<std::string> options = {}) {
  options.insert(options.begin(), {"curl", "-s", "--noproxy", "*", "-m", "30",
                                   cluster.HttpUrl() + path});
  return RunProcess(options).value().output;
}

std::vector<std::string> Videos(const TestCluster& cluster) {
  std::vector<std::string> videos;
  for (const char* number : {"0", "1", "2"}) {
    videos.push_back(
        Curl(cluster, absl::StrCat("/clips/title/video.mp4?rendition=", number),
             {"-f"}));
  }
  return videos;
}

TEST(Renditions, AreServedAsFilesAndPlaylistsOfTheirOwn) {
  const TestCluster cluster;
  cluster.Must({"put", Sample(), "--name", "title", "--renditions", kLadder});
  cluster.Must({"put", Sample(), "--name", "plain"});
  EXPECT_THAT(cluster.Must({"ls"}), HasSubstr("160x90"));
  const nlohmann::json listed =
      nlohmann::json::parse(Curl(cluster, "/v1/clips/title"))["renditions"];
  ASSERT_EQ(listed.size(), 3);
  EXPECT_EQ(cluster.Json({"ls"})["clips"][1]["renditions"], listed);
  EXPECT_EQ(cluster.Json({"ls"})["clips"][0]["renditions"].size(), 1);

  const std::vector<std::string> videos = Videos(cluster);
  EXPECT_TRUE(videos[0] == Get(cluster, "title"));
  EXPECT_TRUE(videos[0] == Get(cluster, "plain"));
  const std::string master = Curl(cluster, "/clips/title/index.m3u8");
  for (int number = 1; number < 3; ++number) {
    const std::string query = absl::StrCat("?rendition=", number);
    const std::string video = "/clips/title/video.mp4" + query;
    EXPECT_EQ(listed[number]["bytes"], videos[number].size());
    EXPECT_TRUE(Curl(cluster, video, {"-r", "9000-20000"}) ==
                videos[number].substr(9000, 11001));
    EXPECT_THAT(Curl(cluster, video, {"-I"}),
                HasSubstr(absl::StrCat("-", number, "\"")));
    EXPECT_THAT(master, HasSubstr("\nmedia.m3u8" + query));
    EXPECT_THAT(master, HasSubstr("\"iframes.m3u8" + query));
    const std::vector<std::string> frames =
        DecodeVideo(WriteMedia("lower.mp4", videos[number])).hashes;
    EXPECT_EQ(frames.size(), 75);
    EXPECT_EQ(DecodeVideo(cluster.HttpUrl() + "/clips/title/media.m3u8" + query)
                  .hashes,
              frames);
  }
  EXPECT_THAT(master, HasSubstr("RESOLUTION=320x180"));

  const std::string stitch = "?clip=title&clip=plain";
  EXPECT_THAT(Curl(cluster, "/stitch/index.m3u8" + stitch),
              HasSubstr("clip=plain&rendition=2"));
  std::vector<std::string> joined =
      DecodeVideo(WriteMedia("a.mp4", videos[2])).hashes;
  for (const std::string& hash : DecodeVideo(Sample()).hashes)
    joined.push_back(hash);
  EXPECT_EQ(DecodeVideo(cluster.HttpUrl() + "/stitch/media.m3u8" + stitch +
                        "&rendition=2")
                .hashes,
            joined);

  EXPECT_THAT(Curl(cluster, "/clips/title/video.mp4?rendition=3"),
              HasSubstr("there is no rendition 3"));
  EXPECT_THAT(Curl(cluster, "/clips/title/media.m3u8?rendition=-1"),
              HasSubstr("whole number"));
}

TEST(Renditions, CanBeAddedAndRemovedLater) {
  const TestCluster cluster;
  cluster.Must({"put", Sample(), "--name", "title", "--copies", "3"});
  const std::string video = Get(cluster, "title");
  const std::string poster = Curl(cluster, "/clips/title/poster.jpg");
  for (const auto& [ladder, count] : {std::pair("720p,90p", 2), {"none", 1}}) {
    const nlohmann::json clip =
        cluster.Json({"renditions", "title", ladder})["clips"][0];
    EXPECT_EQ(clip["renditions"].size(), count);
    EXPECT_EQ(clip["copies"], 3);
    EXPECT_TRUE(Get(cluster, "title") == video);
    EXPECT_TRUE(Curl(cluster, "/clips/title/poster.jpg") == poster);
  }
  EXPECT_THAT(Curl(cluster, "/clips/title/index.m3u8"),
              Not(HasSubstr("rendition")));
  const ProcessResult wrong = cluster.Run({"renditions", "title", "90p:x"});
  EXPECT_EQ(wrong.exit_code, 2);
  EXPECT_THAT(wrong.errors, HasSubstr("'90p:x' needs a rate"));
  cluster.Must({"rm", "title"});
  EXPECT_TRUE(Eventually([&] { return UsedBytes(cluster) == 0; }));
}

TEST(Renditions, AreKeptWhenSubtitlesAreAddedAndRemoved) {
  const TestCluster cluster;
  const auto srt = [](const char* name, const char* text) {
    return WriteMedia(name, absl::StrCat("1\r\n0:01,0 --> 0:02,0\r\n", text));
  };
  const auto served = [&](const char* id) {
    return Curl(cluster, absl::StrCat("/clips/title/subtitles/", id, ".vtt"));
  };
  const std::string german = "ger=" + srt("a.txt", "Gr\xfc\xdf <script>");
  const ProcessResult put = cluster.Run(
      {"put", "--subtitles", german, "--subtitles", srt("a.fr.srt", "Salut"),
       Sample(), "--name", "title", "--renditions", kLadder});
  ASSERT_EQ(put.exit_code, 0) << put.errors;
  EXPECT_THAT(put.errors, HasSubstr("a.txt: line 3 is not UTF-8"));
  EXPECT_THAT(served("de"), HasSubstr("00:00:01.000 --> 00:00:02.000\n"
                                      "Gr\u00fc\u00df &lt;script&gt;\n"));
  const std::vector<std::string> videos = Videos(cluster);

  cluster.Must({"subtitles", "title", "--remove", "de", srt("b.de.srt", "Neu"),
                srt("b.fr.srt", "Encore")});
  EXPECT_THAT(served("de"), HasSubstr("Neu"));
  EXPECT_THAT(served("fr"), HasSubstr("Salut"));
  EXPECT_THAT(served("fr.2"), HasSubstr("Encore"));
  EXPECT_TRUE(Videos(cluster) == videos);

  EXPECT_THAT(cluster.Run({"subtitles", "title", "--remove", "it"}).errors,
              HasSubstr("no subtitle track 'it'"));
  EXPECT_THAT(
      cluster.Run({"put", Sample(), Sample(), "--subtitles", german}).errors,
      HasSubstr("--subtitles is for a single file"));
  EXPECT_THAT(
      cluster.Run({"put", Sample(), "--subtitles", "de=" + Sample()}).errors,
      HasSubstr("not a text file"));
  EXPECT_EQ(cluster.Json({"ls"})["clips"].size(), 1);
}

TEST(Renditions, DoNotReplaceAClipThatChangedMeanwhile) {
  const TestCluster cluster;
  cluster.Must({"put", Sample(), "--name", "title"});
  Connection connection(cluster.Node("coordinator-0")["address"], "");
  ClipSource source;
  source.begin.set_name("title");
  source.begin.set_replaces_id(connection.FindClip("title").value().id());
  source.index.add_fragment_bytes(100);
  source.index.add_fragment_duration_us(1'000'000);
  source.index.add_fragment_keyframe_bytes(1);
  int reads = 0;
  // The second read comes between the upload's `begin` and its `commit`.
  source.read_video = [&](int64_t, absl::Span<char>) {
    if (++reads == 2)
      cluster.Must({"put", Sample(), "--name", "title", "--replace"});
    return absl::OkStatus();
  };
  EXPECT_THAT(UploadClip(connection, kPageBytes, source).status().ToString(),
              HasSubstr("replaced or removed in the meantime"));
  EXPECT_EQ(reads, 2);
  EXPECT_EQ(cluster.Json({"ls"})["clips"][0]["height"], 270);
}

TEST(Renditions, AreCopiedRepairedRecoveredAndRemovedWithTheirClip) {
  const TestCluster cluster("--nodes 3 --disks-per-node 1 --cache-mb 0");
  cluster.Must({"put", Sample(), "--name", "title", "--copies", "1",
                "--renditions", kLadder});
  const std::vector<std::string> videos = Videos(cluster);
  ASSERT_FALSE(videos[2].empty());
  cluster.Must({"copies", "title", "2"});
  const std::string backup = SamplePath("backup");
  cluster.Must({"backup", "-o", backup});
  for (const std::vector<std::string>& command :
       {std::vector<std::string>{"recover"}, {"restore", backup}}) {
    Wipe(cluster, "coordinator-0");
    cluster.Signal("network-0", SIGKILL);
    cluster.Up();
    cluster.Must(command);
    // The network node follows the schedule only once there is a catalog.
    EXPECT_TRUE(Eventually([&] { return Videos(cluster) == videos; }))
        << command[0];
  }
  // Only repaired copies are left of what the first two nodes shared.
  cluster.Signal("storage-0", SIGKILL);
  cluster.Must({"drain", "storage-0"});
  cluster.Must({"scrub"});
  cluster.Signal("storage-1", SIGKILL);
  EXPECT_TRUE(Videos(cluster) == videos);
  cluster.Up();
  cluster.Must({"rm", "title"});
  EXPECT_TRUE(Eventually([&] { return UsedBytes(cluster) == 0; }));
}

}  // namespace
}  // namespace segue
