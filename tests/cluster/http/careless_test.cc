// Viewers who ask for more than they were admitted for, or for a clip that is
// no longer the one that they were watching.
#include <functional>
#include <future>
#include <list>
#include <string>

#include "absl/strings/match.h"
#include "tests/cluster/http/http_cluster.h"

namespace segue::http {
namespace {

// About eight viewers of the long clip fill it.
constexpr char kSmall[] =
    "--disk-model reddy --nodes 1 --disks-per-node 1 --cache-mb 0";

int64_t Room(const HttpCluster& cluster, const char* rate = "200KiB/s") {
  return cluster.Json({"status", "--rate", rate})["room_for_streams"];
}

// Opens a stream and fetches its media, so that it keeps its reservation.
std::string Watch(const HttpCluster& cluster, const std::string& body,
                  std::list<Client>& viewers) {
  std::string stream = cluster.Open(body);
  viewers.push_back(cluster.Connect());
  viewers.back().Send("GET", stream + "/media");
  EXPECT_EQ(viewers.back().ReadHead().status, 200);
  return stream;
}

TEST(Careless, AShortDwellBuysLittleAndExtraJumpsWaitOnAFullCluster) {
  const HttpCluster cluster(kSmall);
  cluster.Put("long", LongClip());
  std::list<Client> viewers;
  const int64_t empty = Room(cluster);
  const std::string greedy =
      Watch(cluster, R"({"clip": "long", "dwell": 0.01})", viewers);
  EXPECT_GE(Room(cluster), empty - 4);
  cluster.Connect().Post(greedy + "/pause", "");

  const std::string stream =
      Watch(cluster, R"({"clip": "long", "dwell": 600})", viewers);
  while (Room(cluster) > 2) Watch(cluster, R"({"clip": "long"})", viewers);
  // Resumptions are paid for as jumps are.
  for (int i = 0; i < 3; ++i) {
    EXPECT_EQ(cluster.Connect().Post(stream + "/jump", R"({"at": 9})").status,
              200);
    cluster.Connect().Post(stream + "/pause", "");
    cluster.Connect().Post(stream + "/resume", "");
  }
  EXPECT_EQ(cluster.Metric("segue_slowed_jumps_total"), 0);
  for (int i = 0; i < 2; ++i) {
    EXPECT_EQ(cluster.Connect().Post(stream + "/jump", R"({"at": 9})").status,
              200);
  }
  EXPECT_EQ(cluster.Metric("segue_slowed_jumps_total"), 1);
}

TEST(Careless, AnIdleViewerGivesBackTheRoomOfItsShortDwellUntilItJumps) {
  const HttpCluster cluster(
      "--disk-model reddy --nodes 1 --disks-per-node 2 --cache-mb 0");
  cluster.Put("long", LongClip());
  std::list<Client> viewers;
  const std::string stream =
      Watch(cluster, R"({"clip": "long", "dwell": 0.1})", viewers);
  cluster.Connect().Post(stream + "/pause", "");
  const int64_t booked = Room(cluster);
  ASSERT_TRUE(Eventually([&] { return Room(cluster) > booked; }));
  cluster.Connect().Post(stream + "/jump", R"({"at": 9})");
  EXPECT_TRUE(Eventually([&] { return Room(cluster) == booked; }));
}

// A full cluster, with one stream whose next jump will be held back.
class HeldJump : public testing::Test {
 protected:
  void SetUp() override {
    cluster_.Put("long", LongClip());
    cluster_.Put("short", ShortClip());
    stream_ = Watch(cluster_, R"({"clip": "long", "dwell": 600})", viewers_);
    while (Room(cluster_) > 2) Watch(cluster_, R"({"clip": "long"})", viewers_);
    // This also brings the short clip's index to the node.
    ASSERT_EQ(cluster_.Connect().Get("/clips/short/index.m3u8").status, 200);
    for (int jumps = 0; Slowed() == 0; ++jumps) {
      ASSERT_LT(jumps, 20);
      Post("jump", R"({"at": 9})");
    }
  }

  double Slowed() const { return cluster_.Metric("segue_slowed_jumps_total"); }
  int Post(const std::string& verb, const std::string& body = "") const {
    return cluster_.Connect().Post(stream_ + "/" + verb, body).status;
  }
  // Returns the jump's status, after `meanwhile` has run while it was held.
  int Jump(const std::string& body, const std::function<void()>& meanwhile) {
    const double before = Slowed();
    auto answer =
        std::async(std::launch::async, [&] { return Post("jump", body); });
    EXPECT_TRUE(Eventually([&] { return Slowed() > before; }));
    meanwhile();
    return answer.get();
  }

  const HttpCluster cluster_{kSmall};
  std::list<Client> viewers_;
  std::string stream_;
};

TEST_F(HeldJump, OneThatIsOvertakenLeavesTheReservationAsItWas) {
  const int64_t room = Room(cluster_);
  const int status = Jump(R"({"clip": "short"})", [&] {
    EXPECT_EQ(Post("jump", R"({"clip": "absent"})"), 404);
  });
  if (status == 200) GTEST_SKIP() << "the jump was not held for long enough";
  Post("pause");
  EXPECT_FALSE(
      Eventually([&] { return Room(cluster_) > room; }, absl::Seconds(4)));
}

TEST(Careless, ResumingKeepsTheReservationOfAFasterQueuedClip) {
  const HttpCluster cluster(kSmall);
  cluster.Put("long", LongClip());
  cluster.Put("short", ShortClip());
  std::list<Client> viewers;
  // The long clip takes the room of several such viewers, and the short of one.
  const auto room = [&cluster] { return Room(cluster, "50KiB/s"); };
  const int64_t empty = room();
  const std::string stream = cluster.Open(R"({"clip": "short", "at": 3})");
  cluster.Connect().Post(stream + "/queue", R"({"clip": "long"})");
  Client viewer = cluster.Connect();
  viewer.Send("GET", stream + "/media");
  // The queued clip is admitted as soon as the first has begun to play.
  Reply media = viewer.ReadHead();
  ASSERT_TRUE(viewer.ReadMore(media));
  cluster.Connect().Post(stream + "/pause", "");
  const int64_t paused = room();
  cluster.Connect().Post(stream + "/resume", "");
  while (media.body.size() < 1'000'000) ASSERT_TRUE(viewer.ReadMore(media));
  EXPECT_LE(room(), paused);
  EXPECT_LE(room(), empty - 4);
}

TEST(Careless, AStreamNeverEntersTheClipThatHasReplacedItsOwn) {
  const HttpCluster cluster;
  cluster.Put("film", ShortClip());
  const Reply opened = cluster.Connect().Post(
      "/v1/streams", R"({"clip": "film", "keep_open": true})");
  const std::string stream = opened.Header("Location");
  const std::string version = nlohmann::json::parse(opened.body)["version"];
  const std::string same = R"({"clip": "film", "version": ")" + version + "\"}";
  cluster.Open(same);
  cluster.Must({"put", MakeClip("other.mp4", {.look = 1}), "--name", "film",
                "--replace"});
  ASSERT_TRUE(Eventually([&] {
    return cluster.Connect().Get("/clips/film/video.mp4?v=" + version).status ==
           410;
  }));

  for (const auto& [target, body] :
       {std::pair<std::string, std::string>(stream + "/jump", R"({"at": 1})"),
        {stream + "/speed", R"({"speed": 2})"},
        {stream + "/queue", same},
        {"/v1/streams", same}}) {
    const Reply refusal = cluster.Connect().Post(target, body);
    EXPECT_EQ(refusal.status, 410) << target;
    EXPECT_TRUE(absl::StrContains(refusal.body, "replaced")) << refusal.body;
  }
  const Reply by_name =
      cluster.Connect().Post(stream + "/jump", R"({"clip": "film"})");
  EXPECT_EQ(by_name.status, 200);
  EXPECT_FALSE(absl::StrContains(by_name.body, version));
}

}  // namespace
}  // namespace segue::http
