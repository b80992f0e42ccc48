// The routes, as a well-behaved client sees them.
#include <memory>
#include <random>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "tests/cluster/http/http_cluster.h"

namespace segue::http {
namespace {

using nlohmann::json;

constexpr char kAwkward[] = "é/中 \"a\" & <b>?#%+";

// The "CAUSE CLIP" of each start event, and the type of each other event.
std::vector<std::string> EventsIn(const std::string& media) {
  std::vector<std::string> events;
  for (size_t at = 0; (at = media.find("sgev{", at)) != std::string::npos;) {
    at += 4;
    const json event =
        json::parse(media.substr(at, media.find('}', at) + 1 - at));
    events.push_back(event["type"] == "start" ? event.value("cause", "") + " " +
                                                    event.value("clip", "")
                                              : event.value("type", ""));
  }
  return events;
}

void ReadUntil(Client& client, Reply& media, const std::string& text) {
  while (!absl::StrContains(media.body, text)) {
    ASSERT_TRUE(client.ReadMore(media)) << "no " << text;
  }
}

class RoutesTest : public testing::Test {
 protected:
  static void SetUpTestSuite() {
    cluster_ = new HttpCluster("--cors-origin https://site.test");
    cluster_->Put("short", ShortClip());
    cluster_->Put(kAwkward, ShortClip());
    cluster_->Put("long", LongClip());
  }
  static void TearDownTestSuite() { delete cluster_; }

  static ProcessResult StoreStory(const std::string& text) {
    return cluster_->Run(
        {"story", "store", WriteMedia("walk.yaml", text), "--name", "walk"});
  }

  static inline HttpCluster* cluster_ = nullptr;
  Client client_ = cluster_->Connect();
};

TEST_F(RoutesTest, AnyRangeIsThatPartOfTheStoredFile) {
  const std::string path = SamplePath("stored.mp4");
  cluster_->Must({"get", "long", "-o", path});
  const std::string stored = ReadMedia(path);
  ASSERT_TRUE(client_.Get("/clips/long/video.mp4").body == stored);
  std::mt19937 random(1);
  for (int round = 0; round < 100; ++round) {
    // Half of them begin or end at the edge of a block.
    const auto place = [&](size_t limit) {
      const size_t at = random() % limit;
      return round % 2 == 0 ? at : at - at % (256 << 10);
    };
    const size_t first = place(stored.size());
    const size_t length = place(1 << 20) + 1;
    const Reply part = client_.Get(
        "/clips/long/video.mp4",
        {{"Range", absl::StrCat("bytes=", first, "-", first + length - 1)}});
    ASSERT_EQ(part.status, 206) << part.body;
    ASSERT_TRUE(part.body == stored.substr(first, length)) << first;
  }
}

TEST_F(RoutesTest, EveryFileOfAnAwkwardNameHasHeadAndConditions) {
  for (const char* file : {"video.mp4", "poster.jpg", "index.m3u8",
                           "media.m3u8", "iframes.m3u8"}) {
    const std::string url = "/clips/" + PercentEncode(kAwkward) + "/" + file;
    const Reply whole = client_.Get(url);
    EXPECT_EQ(whole.status, 200) << file;
    EXPECT_EQ(client_.Ask("HEAD", url).Header("Content-Length"),
              std::to_string(whole.body.size()));
    EXPECT_EQ(
        client_.Get(url, {{"If-None-Match", whole.Header("ETag")}}).status,
        304);
    EXPECT_EQ(client_.Get(url, {{"Range", "bytes=99999999-"}}).status, 416);
  }
  EXPECT_EQ(json::parse(client_.Get("/v1/clips").body)["clips"].back()["name"],
            kAwkward);
}

TEST_F(RoutesTest, EachBadRequestGetsItsStatusAndReason) {
  const std::string stream = cluster_->Open(R"({"clip": "long"})");
  const struct {
    Reply reply;
    int status;
    const char* reason;
  } cases[] = {
      {client_.Get("/clips/nope/video.mp4"), 404, "nope"},
      {client_.Get("/clips/%FF%0A/index.m3u8"), 404, "name"},
      {client_.Get("/v1/stories/%FF"), 404, "name"},
      {client_.Get("/stitch/index.m3u8?clip=short&clip=nope"), 404, "nope"},
      {client_.Get("/clips/short/media.m3u8?from=9"), 400, "past the end"},
      {client_.Get("/v1/table?slots=0"), 400, "slots"},
      {client_.Post("/v1/streams", "{clip"), 400, "JSON"},
      {client_.Post("/v1/streams", R"({"clip": "nope"})"), 404, "nope"},
      {client_.Post("/v1/streams", R"({"story": "nope"})"), 404, "nope"},
      {client_.Post(stream + "/jump", R"({"at": 1e30})"), 400, "past the end"},
      {client_.Post(stream + "/jump", R"({"scene": "a"})"), 400, "story"},
      {client_.Post(stream + "/queue", R"({"clip": "nope"})"), 404, "nope"},
      {client_.Post("/v1/streams/nope/pause"), 404, "no such stream"},
  };
  for (const auto& [reply, status, reason] : cases) {
    EXPECT_EQ(reply.status, status) << reply.body;
    EXPECT_TRUE(
        absl::StrContains(json::parse(reply.body).value("error", ""), reason))
        << reply.body;
  }
  EXPECT_EQ(client_.Post(stream + "/jump", R"({"at": 1})").status, 200);
  EXPECT_EQ(client_.Ask("DELETE", stream).status, 204);
  EXPECT_EQ(client_.Get(stream + "/media").status, 404);
}

TEST_F(RoutesTest, APlaylistNeverLeadsToAnotherClipsBytes) {
  cluster_->Put("changing", ShortClip());
  const std::string playlist = client_.Get("/clips/changing/media.m3u8").body;
  const size_t begin = playlist.rfind("video.mp4");
  const std::string segment =
      "/clips/changing/" +
      playlist.substr(begin, playlist.find('\n', begin) - begin);
  EXPECT_EQ(client_.Get(segment).status, 200);
  cluster_->Must({"rm", "changing"});
  cluster_->Put("changing", ShortClip());
  EXPECT_TRUE(Eventually([&] { return client_.Get(segment).status == 410; }));
}

TEST_F(RoutesTest, OnlyListedSitesAndTheClustersNodesMayReadAnswers) {
  const auto allowed = [&](const char* method, const std::string& origin) {
    return client_.Ask(method, "/v1/clips", {{"Origin", origin}})
               .Header("Access-Control-Allow-Origin") == origin;
  };
  EXPECT_TRUE(allowed("GET", "https://site.test"));
  EXPECT_TRUE(allowed("OPTIONS", "https://site.test"));
  EXPECT_TRUE(allowed("GET", cluster_->HttpUrl()));
  EXPECT_FALSE(allowed("GET", "https://other.test"));
}

TEST_F(RoutesTest, AJumpShowsTheRightFramesWhereItSaysAndTheStreamThenEnds) {
  const std::string stream = cluster_->Open(R"({"clip": "long"})");
  Client viewer = cluster_->Connect();
  viewer.Send("GET", stream + "/media");
  Reply media = viewer.ReadHead();
  ReadUntil(viewer, media, "mdat");
  EXPECT_EQ(client_.Get(stream + "/media").status, 409);
  const json start = json::parse(
      client_.Post(stream + "/jump", R"({"clip": "short", "at": 3.2})").body);
  EXPECT_EQ(start["clip_time"], 3);
  while (viewer.ReadMore(media)) {
  }
  EXPECT_TRUE(media.whole);

  const DecodedVideo seen = DecodeVideo(WriteMedia("seen.mp4", media.body));
  const std::vector<std::string> source = DecodeVideo(ShortClip()).hashes;
  ASSERT_GT(seen.hashes.size(), 25);
  EXPECT_TRUE(
      std::equal(source.end() - 25, source.end(), seen.hashes.end() - 25));
  EXPECT_NEAR(seen.times.end()[-25], start["starts_at"].get<double>(), 0.001);
}

TEST_F(RoutesTest, EventsFollowAPauseAQueueAndAScan) {
  const std::string stream = cluster_->Open(
      R"({"clip": "long", "until": 0.5, "keep_open": true, "events": true})");
  EXPECT_EQ(client_.Post(stream + "/pause").status, 204);
  EXPECT_EQ(
      client_.Post(stream + "/queue", R"({"clip": "short", "at": 3})").status,
      204);
  Client viewer = cluster_->Connect();
  viewer.Send("GET", stream + "/media");
  Reply media = viewer.ReadHead();
  EXPECT_EQ(client_.Post(stream + "/resume").status, 204);
  ReadUntil(viewer, media, "\"idle\"");
  EXPECT_EQ(client_.Post(stream + "/speed", R"({"speed": -4})").status, 200);
  ReadUntil(viewer, media, "\"speed\":-4");
  EXPECT_EQ(EventsIn(media.body),
            (std::vector<std::string>{"open long", "queue short", "idle",
                                      "jump short"}));
}

TEST_F(RoutesTest, AScanOfASlowClipDoesNotFreezeOnItsFirstPicture) {
  const std::string stream = cluster_->Open(R"({"clip": "short", "speed": 4})");
  const DecodedVideo seen =
      DecodeVideo(WriteMedia("scan.mp4", client_.Get(stream + "/media").body));
  ASSERT_EQ(seen.times.size(), 4);
  EXPECT_NEAR(seen.times.back(), 0.75, 0.01);
}

TEST_F(RoutesTest, JumpsBeyondTheRateLimitAreToldToWait) {
  const std::string stream = cluster_->Open(R"({"clip": "long"})");
  // Sent all at once, so that a slow machine cannot space them out.
  for (int i = 0; i < 200; ++i)
    client_.Send("POST", stream + "/jump", {}, R"({"at": 1})");
  Reply reply;
  int accepted = 0;
  while ((reply = client_.Read()).status == 200) ++accepted;
  EXPECT_GE(accepted, 20);
  EXPECT_EQ(reply.status, 429);
  EXPECT_EQ(reply.Header("Retry-After"), "1");
}

TEST_F(RoutesTest, AStoryIsStoredFollowedAndRemoved) {
  const ProcessResult refused = StoreStory("scenes:\n  a:\n    clip: nope\n");
  EXPECT_EQ(refused.exit_code, 1);
  EXPECT_TRUE(absl::StrContains(refused.errors, "line 3: there is no clip"))
      << refused.errors;
  ASSERT_EQ(StoreStory("scenes:\n  a: {clip: short, from: 3, default: b}\n"
                       "  b: {clip: long, until: 0.5}\n")
                .exit_code,
            0);
  EXPECT_EQ(cluster_->Json({"story", "list"})["stories"][0]["scene_count"], 2);
  EXPECT_TRUE(absl::StrContains(cluster_->Must({"story", "show", "walk"}),
                                "default: b"));

  const std::string stream =
      cluster_->Open(R"({"story": "walk", "events": true})");
  EXPECT_EQ(EventsIn(client_.Get(stream + "/media").body),
            (std::vector<std::string>{"open short", "queue long", "idle"}));
  cluster_->Must({"story", "remove", "walk"});
  EXPECT_EQ(client_.Get("/v1/stories/walk").status, 404);
}

TEST_F(RoutesTest, AStreamKeepsAStorysVariablesAndRefusesClosedChoices) {
  const ProcessResult stored = StoreStory(R"(
variables: {coins: 0, mood: calm}
scenes:
  shop:
    clip: long
    choices:
      - {label: Work, to: shop, add: {coins: 2}, area: [0, 50, 25, 50]}
      - {label: Buy, to: road, if: coins > 1, set: {mood: glad}}
      - {label: Wait, to: road, from: 60, until: 70}
  road:
    clip: short
    from: 3
    default: [{to: inn, if: mood = glad}, {to: ditch}]
  inn: {clip: long, until: 0.5}
  ditch: {clip: short, until: 0.5}
)");
  ASSERT_EQ(stored.exit_code, 0) << stored.errors;
  const json road =
      json::parse(client_.Get("/v1/stories/walk").body)["scenes"][1];
  EXPECT_EQ(road["default"], "ditch");
  EXPECT_EQ(road["conditional_defaults"], json::parse(R"([{"to": "inn",
      "if": [{"variable": "mood", "is": "==", "value": "glad"}]}])"));

  const std::string stream =
      cluster_->Open(R"({"story": "walk", "events": true})");
  const auto jump = [&](const char* cue, int status) {
    const Reply reply = client_.Post(stream + "/jump", cue);
    EXPECT_EQ(reply.status, status) << cue << reply.body;
    return json::parse(reply.body);
  };
  jump(R"({"choice": 1})", 410);
  jump(R"({"choice": 2})", 410);
  jump(R"({"choice": 3})", 404);
  jump(R"({"scene": "shop", "variables": {"gold": 1}})", 400);
  jump(R"({"scene": "shop", "variables": {"coins": true}})", 400);
  jump(R"({"scene": "shop", "variables": {"coins": 0.5}})", 400);
  EXPECT_EQ(jump(R"({"at": 1})", 200)["choices"], json::parse(R"([
      {"index": 0, "label": "Work", "to": "shop",
       "area": {"x": 0, "y": 0.5, "width": 0.25, "height": 0.5}},
      {"index": 2, "label": "Wait", "to": "road", "from": 60, "until": 70}])"));
  EXPECT_EQ(jump(R"({"choice": 0})", 200)["variables"]["coins"], 2);
  EXPECT_EQ(jump(R"({"scene": "shop"})", 200)["variables"]["coins"], 4);
  EXPECT_EQ(jump(R"({"at": 80})", 200)["variables"]["coins"], 4);
  jump(R"({"choice": 2})", 410);
  jump(R"({"at": 65})", 200);
  EXPECT_EQ(jump(R"({"choice": 2})", 200)["scene"], "road");
  EXPECT_EQ(jump(R"({"scene": "shop", "choice": 1, "variables": {"coins": 9}})",
                 200)["variables"],
            json::parse(R"({"coins": 9, "mood": "glad"})"));
  const std::string media = client_.Get(stream + "/media").body;
  EXPECT_TRUE(absl::StrContains(media, R"("scene":"inn")"));
  EXPECT_FALSE(absl::StrContains(media, R"("scene":"ditch")"));
}

TEST_F(RoutesTest, OnlyOpenChoicesArePrefetched) {
  // No other test has brought this clip into the cache.
  cluster_->Put("unread",
                MakeMedia("unread.mp4", "-i " + LongClip() + " -t 40 -c copy"));
  const ProcessResult stored = StoreStory(R"(
variables: {lit: true}
scenes:
  hall:
    clip: unread
    choices:
      - {label: Open, to: open, if: lit}
      - {label: Closed, to: closed, if: not lit}
      - {label: Later, to: later, from: 30}
  open: {clip: unread, from: 10, until: 10.3}
  closed: {clip: unread, from: 20, until: 20.3}
  later: {clip: unread, from: 30, until: 30.3, choices: [
      {label: Back, to: hall, set: {lit: false}}]}
)");
  ASSERT_EQ(stored.exit_code, 0) << stored.errors;
  const std::string stream = cluster_->Open(
      R"({"story": "walk", "until": 1, "events": true, "keep_open": true})");
  Client viewer = cluster_->Connect();
  viewer.Send("GET", stream + "/media");
  Reply media = viewer.ReadHead();
  const auto misses_once_idle = [&] {
    ReadUntil(viewer, media, R"("idle")");
    media.body.clear();
    return cluster_->Metric("segue_cache_misses_total");
  };
  int64_t misses = misses_once_idle();
  for (const std::string scene : {"open", "closed", "later"}) {
    ASSERT_EQ(
        client_.Post(stream + "/jump", json({{"scene", scene}}).dump()).status,
        200);
    const int64_t before = std::exchange(misses, misses_once_idle());
    EXPECT_EQ(misses == before, scene == "open") << scene;
  }
  EXPECT_EQ(client_.Ask("DELETE", stream).status, 204);
}

}  // namespace
}  // namespace segue::http
