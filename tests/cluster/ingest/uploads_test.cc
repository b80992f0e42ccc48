// Changing the library over HTTP, by PUT and by tus.
#include <optional>

#include "absl/strings/str_format.h"
#include "tests/cluster/ingest/upload_cluster.h"

namespace segue {
namespace {

using ::testing::HasSubstr;
using ::testing::Not;
using Json = nlohmann::json;

class UploadTest : public testing::Test {
 protected:
  static void SetUpTestSuite() { shared = new UploadCluster; }
  static void TearDownTestSuite() { delete shared; }
  void TearDown() override { EXPECT_TRUE(cluster_.ScratchIsEmpty()); }

  static inline const UploadCluster* shared = nullptr;
  const UploadCluster& cluster_ = *shared;
  const std::string path_ = MakeClip("clip.mkv", {.seconds = 2});
  const std::string bytes_ = ReadMedia(path_);
};

TEST_F(UploadTest, APutIsStoredReplacedAndRemoved) {
  const http::Reply put = cluster_.Ask("PUT", "/v1/clips/a%2Fb", bytes_,
                                       {{"X-Forwarded-Prefix", "/video"}});
  ASSERT_THAT(put, Answers(202, R"("name":"a/b")"));
  const std::string id = UploadCluster::IdOf(put);
  EXPECT_EQ(put.Header("Location"), "/video/v1/jobs/" + id);
  Json job = cluster_.AwaitEnd(id);
  EXPECT_EQ(job["error"], nullptr);
  EXPECT_EQ(job["progress"], 1);
  EXPECT_EQ(cluster_.FramesOf("a/b"), DecodeVideo(path_).hashes);

  EXPECT_THAT(cluster_.Ask("PUT", "/v1/clips/a/b?replace=false", bytes_),
              Answers(409, "exists"));
  EXPECT_THAT(
      cluster_.Ask("PUT", "/v1/clips/a/b", bytes_, {{"If-None-Match", "*"}}),
      Answers(412, "exists"));
  const std::string other = MakeClip("other.mp4", {.seconds = 1, .look = 1});
  const std::string body = ReadMedia(other);
  const http::Reply chunked =
      cluster_
          .Begin("PUT", "/v1/clips/a/b", 0,
                 absl::StrFormat("%x\r\n%s\r\n0\r\n\r\n", body.size(), body))
          .Read();
  EXPECT_EQ(cluster_.AwaitEnd(UploadCluster::IdOf(chunked))["state"], "done");
  EXPECT_EQ(cluster_.FramesOf("a/b"), DecodeVideo(other).hashes);

  EXPECT_EQ(cluster_.Ask("DELETE", "/v1/clips/a/b").status, 204);
  EXPECT_THAT(cluster_.Ask("DELETE", "/v1/clips/a/b"), Answers(404, "a/b"));
}

TEST_F(UploadTest, OptionsReachThePackagerAndItsNoticesTheJob) {
  const std::string cut = bytes_.substr(0, bytes_.size() * 3 / 4);
  EXPECT_THAT(cluster_.AwaitEnd(cluster_.Put("cut", cut))["error"].dump(),
              HasSubstr("salvage=true"));
  Json job = cluster_.AwaitEnd(cluster_.Put("cut?salvage=true", cut));
  EXPECT_EQ(job["state"], "done") << job;
  EXPECT_FALSE(job["notices"].empty());

  const std::string large =
      ReadMedia(MakeClip("large.mp4", {.seconds = 1, .size = "640x360"}));
  job = cluster_.AwaitEnd(cluster_.Put("two?renditions=144p:40k", large));
  EXPECT_EQ(Json::parse(cluster_.Ask("GET", "/v1/clips/two").body)["renditions"]
                .size(),
            2)
      << job;
  EXPECT_THAT(cluster_.Ask("PUT", "/v1/clips/x?rendition=auto", bytes_),
              Answers(400, "no option 'rendition'"));
}

TEST_F(UploadTest, ABadFileFailsWithItsCauseAndLeavesNothing) {
  const std::string segment = MakeClip("elsewhere.ts", {.seconds = 1});
  const std::string playlist = "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n";
  for (const auto& [body, cause] :
       std::vector<std::pair<std::string, std::string>>{
           {"Dear reader, this is no film.\n", "not a video or audio file"},
           {playlist + segment + "\n#EXT-X-ENDLIST\n", "refers to others"},
           {"ffconcat version 1.0\nfile other.mp4\n", "refers to others"}}) {
    const std::string error =
        cluster_.AwaitEnd(cluster_.Put("bad", body))["error"].dump();
    EXPECT_THAT(error, HasSubstr(cause));
    EXPECT_THAT(error, Not(HasSubstr("/")));
    EXPECT_THAT(error, Not(HasSubstr("uploaded-file")));
    EXPECT_FALSE(cluster_.Has("bad"));
    EXPECT_TRUE(cluster_.ScratchIsEmpty());
  }
  EXPECT_THAT(cluster_.Ask("PUT", "/v1/clips/bad", bytes_,
                           {{"Content-Type", "multipart/form-data"}}),
              Answers(400, "not a form"));
}

TEST_F(UploadTest, APutThatIsCutOffFails) {
  std::optional<http::Client> sender = cluster_.Begin(
      "PUT", "/v1/clips/half", bytes_.size(), bytes_.substr(0, 1000));
  Json job;
  ASSERT_TRUE(Eventually([&] {
    const Json jobs = cluster_.Jobs();
    if (!jobs.empty()) job = jobs.back();
    return job["name"] == "half" && job["received_bytes"] == 1000;
  }));
  sender.reset();
  EXPECT_THAT(cluster_.AwaitEnd(job["id"])["error"].dump(),
              HasSubstr("cut off after 1000 bytes"));
}

TEST_F(UploadTest, AStoryIsCheckedByLineStoredAndRemoved) {
  const std::string story =
      "scenes:\r\n  one:\r\n    clip: scene\r\n  lost:\r\n    clip: scene\r\n";
  EXPECT_THAT(cluster_.Ask("PUT", "/v1/stories/walk", story),
              Answers(400, "line 3"));
  cluster_.AwaitEnd(cluster_.Put("scene", bytes_));
  EXPECT_THAT(cluster_.Ask("PUT", "/v1/stories/walk", story),
              Answers(201, "nothing leads to scene 'lost'"));
  EXPECT_THAT(cluster_.Ask("PUT", "/v1/stories/walk", story),
              Answers(200, R"("replaced":true)"));
  EXPECT_THAT(cluster_.Must({"story", "list"}), HasSubstr("walk"));
  EXPECT_THAT(
      cluster_.Ask("PUT", "/v1/stories/walk", std::string(5 << 20, '#')),
      Answers(413, "4 MiB"));
  EXPECT_EQ(cluster_.Ask("DELETE", "/v1/stories/walk").status, 204);
  EXPECT_EQ(cluster_.Ask("DELETE", "/v1/stories/walk").status, 404);
}

TEST_F(UploadTest, TusKeepsWhatArrivedAndALaterPatchTakesOver) {
  const http::Reply made = cluster_.CreateUpload("tour.mkv", bytes_.size());
  ASSERT_EQ(made.status, 201) << made.body;
  EXPECT_THAT(made.Header("Upload-Expires"), HasSubstr("GMT"));
  const std::string id = UploadCluster::IdOf(made);
  const std::string url = made.Header("Location");
  ASSERT_EQ(url, "/v1/uploads/" + id);
  const auto send_some = [&](size_t offset) {
    http::Client sender = cluster_.Begin("PATCH", url, bytes_.size() - offset,
                                         bytes_.substr(offset, 1000),
                                         UploadCluster::PatchAt(offset));
    EXPECT_TRUE(Eventually(
        [&] { return cluster_.Job(id)["received_bytes"] == offset + 1000; }));
    return sender;
  };

  send_some(0);
  const http::Reply head =
      cluster_.Ask("HEAD", url, "", {UploadCluster::Tus()});
  EXPECT_EQ(head.Header("Upload-Offset"), "1000");
  EXPECT_EQ(head.Header("Upload-Length"), absl::StrCat(bytes_.size()));
  EXPECT_EQ(head.Header("Cache-Control"), "no-store");

  http::Client silent = send_some(1000);
  EXPECT_THAT(cluster_.Ask("PATCH", url, "x", UploadCluster::PatchAt(1000)),
              Answers(409, "offset 2000"));
  EXPECT_THAT(cluster_.Ask("PATCH", url, bytes_, UploadCluster::PatchAt(2000)),
              Answers(413, "lacks only"));
  const http::Reply rest = cluster_.Ask("PATCH", url, bytes_.substr(2000),
                                        UploadCluster::PatchAt(2000));
  EXPECT_EQ(rest.status, 204);
  EXPECT_EQ(rest.Header("Upload-Offset"), absl::StrCat(bytes_.size()));
  EXPECT_THAT(silent.Read(), Answers(409, "resumed"));
  EXPECT_EQ(cluster_.AwaitEnd(id)["state"], "done");
  EXPECT_EQ(cluster_.FramesOf("tour"), DecodeVideo(path_).hashes);
}

TEST_F(UploadTest, AnUnfinishedUploadTakesSubtitleFiles) {
  const http::Reply made = cluster_.CreateUpload("spoken.mkv", bytes_.size());
  const std::string url = made.Header("Location");
  const std::string srt = "1\r\n00:00:00,500 --> 00:00:01,000\r\nGr\xfcn\r\n";
  EXPECT_THAT(cluster_.Ask("PUT", url + "/subtitles/x", srt),
              Answers(400, "not a language"));
  EXPECT_THAT(cluster_.Ask("PUT", url + "/subtitles/fr", "Bonjour"),
              Answers(400, "SRT"));
  EXPECT_THAT(cluster_.Ask("PUT", url + "/subtitles/ger", srt),
              Answers(200, "subtitle_encoding"));
  cluster_.Ask("PATCH", url, bytes_, UploadCluster::PatchAt(0));
  EXPECT_THAT(cluster_.Ask("PUT", url + "/subtitles/fr", srt),
              Answers(409, "before"));
  EXPECT_EQ(cluster_.AwaitEnd(UploadCluster::IdOf(made))["state"], "done");
  EXPECT_THAT(cluster_.Ask("GET", "/clips/spoken/subtitles/de.vtt"),
              Answers(200, "Gr\u00fcn"));
  EXPECT_EQ(cluster_.Ask("GET", "/clips/spoken/subtitles/fr.vtt").status, 404);
}

TEST_F(UploadTest, TusStatesItsVersionAndTerminates) {
  EXPECT_EQ(cluster_.Ask("OPTIONS", "/v1/uploads").Header("Tus-Extension"),
            "creation,expiration,termination");
  const std::string url = cluster_.CreateUpload("x", 10).Header("Location");
  const http::Reply unversioned = cluster_.Ask("PATCH", url, "x");
  EXPECT_EQ(unversioned.status, 412);
  EXPECT_EQ(unversioned.Header("Tus-Version"), "1.0.0");
  EXPECT_EQ(cluster_.Ask("PATCH", url, "x", {UploadCluster::Tus()}).status,
            415);
  EXPECT_THAT(cluster_.CreateUpload("", 10), Answers(400, "filename"));
  EXPECT_EQ(cluster_.Ask("DELETE", url, "", {UploadCluster::Tus()}).status,
            204);
  EXPECT_EQ(cluster_.Ask("HEAD", url, "", {UploadCluster::Tus()}).status, 404);
}

TEST(UploadLimitsTest, EachRefusalNamesItsLimit) {
  const UploadCluster cluster(
      "--max-upload-size 1MiB --scratch-size 2MiB --max-uploads 2 "
      "--max-upload-connections 1 --remembered-jobs 1");
  EXPECT_THAT(cluster.Begin("PUT", "/v1/clips/a", 2 << 20, "").Read(),
              Answers(413, "--max-upload-size"));
  EXPECT_THAT(cluster.CreateUpload("a", 1 << 20),
              Answers(507, "--scratch-size"));
  EXPECT_THAT(cluster
                  .Begin("PUT", "/v1/clips/a", 0,
                         "c0000\r\n" + std::string(0xc0000, 'x'))
                  .Read(),
              Answers(507, "--scratch-size"));
  EXPECT_TRUE(cluster.ScratchIsEmpty());

  http::Client first = cluster.Begin("PUT", "/v1/clips/b", 10, "x");
  ASSERT_TRUE(Eventually([&] { return cluster.Jobs().size() == 2; }));
  EXPECT_THAT(cluster.Ask("PUT", "/v1/clips/c", "x"),
              Answers(503, "--max-upload-connections"));
  EXPECT_EQ(cluster.CreateUpload("c", 10).status, 201);
  EXPECT_THAT(cluster.CreateUpload("d", 10), Answers(429, "--max-uploads"));

  const std::string id = cluster.Jobs()[1]["id"];
  first.SendBytes("123456789");
  EXPECT_EQ(first.Read().status, 202);
  cluster.AwaitEnd(id);
  EXPECT_EQ(cluster.Jobs().size(), 2) << "the earlier failure is forgotten";

  cluster.Must({"down"});
  cluster.Up("--upload-expiry 1s --packaging-time 1ms --remembered-jobs 9");
  cluster.AwaitIngest();
  const http::Reply expiring = cluster.CreateUpload("e", 10);
  EXPECT_THAT(cluster.AwaitEnd(UploadCluster::IdOf(expiring))["error"].dump(),
              HasSubstr("--upload-expiry"));
  EXPECT_EQ(
      cluster
          .Ask("HEAD", expiring.Header("Location"), "", {UploadCluster::Tus()})
          .status,
      410);
  EXPECT_THAT(cluster.AwaitEnd(cluster.Put("f", "x"))["error"].dump(),
              HasSubstr("--packaging-time"));
  EXPECT_TRUE(cluster.ScratchIsEmpty());

  cluster.Up("--scratch-reserve 100TiB");
  cluster.AwaitIngest();
  EXPECT_THAT(cluster.CreateUpload("g", 10), Answers(507, "disk is too full"));
}

}  // namespace
}  // namespace segue
