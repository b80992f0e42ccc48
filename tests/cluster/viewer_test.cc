// The gRPC API and the client library, against servers in this process.
#include "client/viewer.h"

#include <gmock/gmock.h>
#include <grpcpp/create_channel.h>
#include <grpcpp/generic/generic_stub.h>
#include <gtest/gtest.h>

#include <filesystem>
#include <mutex>
#include <optional>

#include "coordinator/coordinator.h"
#include "network_node/network_node.h"
#include "storage_node/storage_node.h"
#include "tests/cluster/cluster_fixture.h"
#include "tests/media/sample_media.h"

namespace segue {
namespace {

using client::At;
using testing::ElementsAre;
using testing::HasSubstr;

constexpr char kAnyPort[] = "127.0.0.1:0";

// Everything that a viewer has been told.
struct Heard {
  std::vector<std::string> starts;
  std::string bytes;
  v1::WatchResponse::Started latest;
  std::vector<std::string> scenes;
  std::vector<absl::StatusCode> refusals;
  int idles = 0;
  std::optional<absl::Status> end;
};

class Watcher {
 public:
  explicit Watcher(client::Cluster& cluster, const std::string& story = "")
      : viewer(
            cluster, {.story = story},
            {.on_start = Noting([](Heard& heard, const auto& start,
                                   bool resumed) {
               heard.starts.push_back(start.clip() + (resumed ? " again" : ""));
               heard.latest = start;
               heard.scenes.push_back(start.scene());
             }),
             .on_media =
                 Noting([](Heard& heard, const auto&, const absl::Cord& data) {
                   heard.bytes += std::string(data);
                 }),
             .on_refused =
                 Noting([](Heard& heard, auto, const absl::Status& why) {
                   heard.refusals.push_back(why.code());
                 }),
             .on_idle = Noting([](Heard& heard) { ++heard.idles; }),
             .on_end = Noting([](Heard& heard, const absl::Status& why) {
               heard.end = why;
             })}) {}

  Heard Until(const std::function<bool(const Heard&)>& condition) {
    Heard seen;
    EXPECT_TRUE(Eventually([&] {
      const std::lock_guard lock(mutex_);
      seen = heard_;
      return condition(seen);
    }));
    return seen;
  }
  Heard UntilPlaying() {
    return Until([](const Heard& heard) { return !heard.starts.empty(); });
  }
  Heard UntilIdle() {
    return Until([](const Heard& heard) { return heard.idles > 0; });
  }
  absl::Status UntilEnd() {
    return Until([](const Heard& heard) { return heard.end.has_value(); })
        .end.value_or(absl::UnknownError("it plays on"));
  }

 private:
  template <typename Note>
  struct Noter {
    void operator()(const auto&... arguments) const {
      const std::lock_guard lock(watcher.mutex_);
      note(watcher.heard_, arguments...);
    }
    Watcher& watcher;
    Note note;
  };
  template <typename Note>
  Noter<Note> Noting(Note note) {
    return {*this, note};
  }

  std::mutex mutex_;
  Heard heard_;

 public:
  client::Viewer viewer;
};

class ViewerApi : public testing::Test {
 protected:
  ViewerApi() {
    const std::string dir = SamplePath("cluster");
    std::filesystem::create_directories(dir);
    const DiskModel model = *LoadDiskModel("hdd");
    coordinator_ =
        Coordinator::Start(
            {.listen = kAnyPort, .dir = dir, .policy = {.disk_model = model}})
            .value();
    storage_ = StorageNode::Start({.listen = kAnyPort,
                                   .coordinator = coordinator_->address(),
                                   .dir = dir,
                                   .disks = {dir + "/a.data", dir + "/b.data"},
                                   .disk_model = model})
                   .value();
    std::vector<std::string> addresses;
    for (const char* name : {"network-0", "network-1"}) {
      network_.push_back(
          NetworkNode::Start({.name = name,
                              .listen = kAnyPort,
                              .http = kAnyPort,
                              .coordinator = coordinator_->address()})
              .value());
      addresses.push_back(network_.back()->address());
    }
    cluster_.emplace(addresses);
    EXPECT_TRUE(Eventually([this] {
      const nlohmann::json status = Status();
      return status["healthy"] && status["nodes"].size() == 3 &&
             status["room_for_streams"] > 0;
    }));
    EXPECT_EQ(RunSegue({"put", "--coordinator", coordinator_->address(), Long(),
                        Short()})
                  .exit_code,
              0);
  }

  static const std::string& Long() {
    static const auto& path =
        *new std::string(MakeClip("long.mp4", {.seconds = 3}));
    return path;
  }
  static const std::string& Short() {
    static const auto& path =
        *new std::string(MakeClip("short.mp4", {.seconds = 1, .look = 1}));
    return path;
  }
  void StoreStory(const char* text = R"(
scenes:
  gate: {clip: short, default: wood}
  wood:
    clip: long
    until: 2
    text: Which way?
    choices: [{label: To the water, to: shore}]
  shore: {clip: long, from: 2}
)") const {
    const std::string file = WriteMedia("walk.yaml", text);
    EXPECT_EQ(RunSegue({"story", "store", file, "--coordinator",
                        coordinator_->address()})
                  .exit_code,
              0);
  }
  nlohmann::json Status() const {
    return nlohmann::json::parse(
        RunSegue({"status", "--json", "--coordinator", coordinator_->address()})
            .output);
  }

  std::unique_ptr<Coordinator> coordinator_;
  std::unique_ptr<StorageNode> storage_;
  std::vector<std::unique_ptr<NetworkNode>> network_;
  std::optional<client::Cluster> cluster_;
};

// One message each way, through nothing but gRPC itself.
std::string Exchange(const std::string& address, const std::string& method,
                     const std::string& request) {
  grpc::ChannelArguments arguments;
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  grpc::GenericStub stub(grpc::CreateCustomChannel(
      address, grpc::InsecureChannelCredentials(), arguments));
  grpc::ClientContext context;
  grpc::CompletionQueue queue;
  const grpc::Slice slice(request);
  const auto call = stub.PrepareUnaryCall(&context, method,
                                          grpc::ByteBuffer(&slice, 1), &queue);
  grpc::ByteBuffer reply;
  grpc::Status status;
  call->StartCall();
  call->Finish(&reply, &status, &queue);
  void* tag = nullptr;
  bool ok = false;
  queue.Next(&tag, &ok);
  grpc::Slice whole;
  if (!status.ok() || !reply.DumpToSingleSlice(&whole).ok())
    return status.error_message();
  return {whole.begin(), whole.end()};
}

TEST_F(ViewerApi, ACueCanAskForAnExactFrameAndAHeight) {
  ASSERT_EQ(
      RunSegue({"put", MakeClip("tall.mp4", {.seconds = 2, .size = "320x180"}),
                "--name", "tall", "--renditions", "90p:40k", "--coordinator",
                coordinator_->address()})
          .exit_code,
      0);
  Watcher watcher(*cluster_);
  v1::Cue cue = At("tall", absl::Milliseconds(1530));
  cue.set_exact(true);
  cue.set_height(100);
  watcher.viewer.Open(cue);
  const Heard heard = watcher.UntilIdle();
  EXPECT_EQ(heard.latest.clip_time_us(), 1'520'000);
  EXPECT_EQ(ProbeMedia(WriteMedia("low.mp4", heard.bytes), "stream=height"),
            "90");
}

TEST_F(ViewerApi, EveryServerOffersHealthAndReflection) {
  for (const auto& [address, service] :
       {std::pair(coordinator_->address(), "segue.v1.Coordinator"),
        {storage_->address(), "segue.v1.Storage"},
        {network_[0]->address(), "segue.v1.Viewer"}}) {
    // status = SERVING
    EXPECT_EQ(Exchange(address, "/grpc.health.v1.Health/Check", ""),
              "\x08\x01");
    // list_services = "*"
    EXPECT_THAT(
        Exchange(
            address,
            "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo",
            "\x3a\x01*"),
        HasSubstr(service));
  }
}

TEST_F(ViewerApi, PausesResumesAndPlaysTheQueueWithoutLosingAFrame) {
  Watcher watcher(*cluster_);
  watcher.viewer.Open(At("long", {}));
  watcher.viewer.Queue(At("short", {}));
  watcher.UntilPlaying();
  watcher.viewer.Pause();
  // Its refusal shows that the pause has arrived.
  watcher.viewer.Queue(At("nowhere", {}));
  const Heard paused =
      watcher.Until([](const Heard& h) { return !h.refusals.empty(); });
  // A second viewer gives the first the time to play on, if it were going to.
  Watcher clock(*cluster_);
  clock.viewer.Open(At("short", {}));
  clock.UntilIdle();
  EXPECT_EQ(watcher.UntilPlaying().bytes.size(), paused.bytes.size());

  watcher.viewer.Resume();
  const Heard heard = watcher.UntilIdle();
  EXPECT_THAT(heard.starts, ElementsAre("long", "short"));
  std::vector<std::string> frames = DecodeVideo(Long()).hashes;
  for (const std::string& frame : DecodeVideo(Short()).hashes)
    frames.push_back(frame);
  EXPECT_EQ(DecodeVideo(WriteMedia("played.mp4", heard.bytes)).hashes, frames);
}

TEST_F(ViewerApi, ARefusedJumpLeavesTheStreamPlaying) {
  Watcher watcher(*cluster_);
  watcher.viewer.Open(At("long", absl::Seconds(2)));
  watcher.viewer.Jump(At("long", absl::Seconds(3)));
  watcher.viewer.SetSpeed(64);
  watcher.viewer.Jump(At("nowhere", {}));
  const Heard heard = watcher.UntilIdle();
  EXPECT_THAT(heard.starts, ElementsAre("long"));
  EXPECT_THAT(heard.refusals, ElementsAre(absl::StatusCode::kOutOfRange,
                                          absl::StatusCode::kInvalidArgument,
                                          absl::StatusCode::kNotFound));

  Watcher lost(*cluster_);
  lost.viewer.Open(At("nowhere", {}));
  EXPECT_TRUE(absl::IsNotFound(lost.UntilEnd()));
}

TEST_F(ViewerApi, RewindsByKeyframes) {
  Watcher watcher(*cluster_);
  v1::Cue cue = At("long", absl::Seconds(2.5));
  cue.set_speed(-2);
  watcher.viewer.Open(cue);
  const std::vector<std::string> frames = DecodeVideo(Long()).hashes;
  const auto stills = [&](const Heard& heard) {
    return DecodeVideo(WriteMedia("rewound.mp4", heard.bytes)).hashes;
  };
  EXPECT_THAT(stills(watcher.UntilIdle()),
              ElementsAre(frames[50], frames[25], frames[0]));
}

TEST_F(ViewerApi, ClosingGivesTheDiskTimeBack) {
  const int64_t room = Status()["room_for_streams"];
  std::vector<std::unique_ptr<Watcher>> watchers;
  for (int i = 0; i < 8; ++i) {
    watchers.push_back(std::make_unique<Watcher>(*cluster_));
    watchers.back()->viewer.Open(At("long", {}));
  }
  EXPECT_TRUE(Eventually([&] { return Status()["streams"] == 8; }));
  for (const auto& watcher : watchers) {
    watcher->viewer.Close();
    EXPECT_TRUE(watcher->UntilEnd().ok());
  }
  EXPECT_TRUE(Eventually([&] {
    const nlohmann::json status = Status();
    return status["streams"] == 0 && status["room_for_streams"] == room;
  }));
}

TEST_F(ViewerApi, ResumesOnAnotherNodeWhereItWas) {
  Watcher watcher(*cluster_);
  watcher.viewer.Open(At("long", {}));
  watcher.viewer.Queue(At("short", {}));
  watcher.UntilPlaying();
  network_[watcher.viewer.node()] = nullptr;
  EXPECT_THAT(watcher.UntilIdle().starts,
              ElementsAre("long", "long again", "short"));
}

TEST_F(ViewerApi, LeavesADrainingNodeWithNoFrameLostOrRepeated) {
  const std::string clip = MakeClip("longer.mp4", {.seconds = 6});
  RunSegue({"put", "--coordinator", coordinator_->address(), clip});
  Watcher watcher(*cluster_);
  watcher.viewer.Open(At("longer", {}));
  watcher.UntilPlaying();
  NetworkNode& node = *network_[watcher.viewer.node()];
  node.Leave(absl::Seconds(20));
  const Heard heard = watcher.UntilIdle();
  EXPECT_THAT(heard.starts, ElementsAre("longer", "longer again"));
  EXPECT_TRUE(Eventually([&node] { return node.Drained(); }));

  // Each node's part is an MP4 of its own.
  const size_t second = heard.bytes.rfind("ftyp") - 4;
  std::vector<std::string> frames;
  for (const std::string& part :
       {heard.bytes.substr(0, second), heard.bytes.substr(second)}) {
    const DecodedVideo video = DecodeVideo(WriteMedia("part.mp4", part));
    frames.insert(frames.end(), video.hashes.begin(), video.hashes.end());
  }
  EXPECT_EQ(frames, DecodeVideo(clip).hashes);
}

TEST_F(ViewerApi, PlaysAStoryThroughADefaultAndAChoice) {
  StoreStory();
  Watcher watcher(*cluster_, "walk");
  watcher.viewer.Open(client::Scene());
  const v1::WatchResponse::Started waiting = watcher.UntilIdle().latest;
  EXPECT_EQ(waiting.text(), "Which way?");
  ASSERT_EQ(waiting.choices_size(), 1);
  EXPECT_EQ(waiting.choices(0).label(), "To the water");

  watcher.viewer.Jump(client::Scene("nowhere"));
  watcher.viewer.Jump(client::Scene(waiting.choices(0).scene()));
  const Heard heard = watcher.Until([](const Heard& h) { return h.idles > 1; });
  EXPECT_THAT(heard.scenes, ElementsAre("gate", "wood", "shore"));
  EXPECT_THAT(heard.refusals, ElementsAre(absl::StatusCode::kNotFound));
  std::vector<std::string> frames = DecodeVideo(Short()).hashes;
  for (const std::string& frame : DecodeVideo(Long()).hashes) {
    frames.push_back(frame);
  }
  EXPECT_EQ(DecodeVideo(WriteMedia("story.mp4", heard.bytes)).hashes, frames);
}

TEST_F(ViewerApi, AStoryGoesOnInItsSceneOnAnotherNode) {
  StoreStory();
  Watcher watcher(*cluster_, "walk");
  watcher.viewer.Open(client::Scene());
  watcher.Until([](const Heard& h) { return h.latest.scene() == "wood"; });
  network_[watcher.viewer.node()] = nullptr;
  const Heard heard = watcher.UntilIdle();
  EXPECT_THAT(heard.scenes, ElementsAre("gate", "wood", "wood"));
  EXPECT_EQ(heard.latest.until_us(), 2'000'000);
  watcher.viewer.Jump(client::Scene("shore"));
  watcher.Until([](const Heard& h) { return h.latest.scene() == "shore"; });
}

TEST_F(ViewerApi, AStoryKeepsItsVariablesOnAnotherNode) {
  StoreStory(R"(
variables: {coins: 0}
scenes:
  mine:
    clip: short
    choices:
      - {label: Buy, to: road, if: coins >= 2, add: {coins: -1}}
      - {label: Dig, to: mine, add: {coins: 1}}
  road: {clip: long, default: [{to: inn, if: coins == 1}, {to: mine}]}
  inn: {clip: short}
)");
  const auto choice = [](int index) {
    v1::Cue cue;
    cue.set_choice(index);
    return cue;
  };
  const auto has_coins = [](int coins) {
    return [coins](const Heard& heard) {
      return !heard.starts.empty() &&
             heard.latest.variables().at("coins").number() == coins;
    };
  };
  Watcher watcher(*cluster_, "walk");
  watcher.viewer.Open(client::Scene());
  const v1::WatchResponse::Started first = watcher.UntilPlaying().latest;
  ASSERT_EQ(first.choices_size(), 1);
  EXPECT_EQ(first.choices(0).index(), 1);
  watcher.viewer.Jump(choice(0));
  watcher.viewer.Jump(client::Scene("mine"));
  EXPECT_THAT(watcher.Until(has_coins(1)).refusals,
              ElementsAre(absl::StatusCode::kFailedPrecondition));
  watcher.viewer.Jump(choice(1));
  EXPECT_EQ(watcher.Until(has_coins(2)).latest.choices_size(), 2);
  watcher.viewer.Jump(choice(0));
  watcher.Until([](const Heard& h) { return h.latest.scene() == "road"; });
  network_[watcher.viewer.node()] = nullptr;
  const Heard heard =
      watcher.Until([](const Heard& h) { return h.latest.scene() == "inn"; });
  EXPECT_THAT(heard.starts, testing::Contains("long again"));
  EXPECT_TRUE(has_coins(1)(heard));
}

TEST_F(ViewerApi, RefusesAnUnknownStoryAndASceneWithoutOne) {
  Watcher unknown(*cluster_, "nowhere");
  unknown.viewer.Open(client::Scene());
  EXPECT_TRUE(absl::IsNotFound(unknown.UntilEnd()));
  Watcher plain(*cluster_);
  plain.viewer.Open(client::Scene("gate"));
  EXPECT_THAT(std::string(plain.UntilEnd().message()), HasSubstr("story"));
}

TEST_F(ViewerApi, DoesNotResumeInAClipThatHasReplacedItsOwn) {
  Watcher watcher(*cluster_);
  watcher.viewer.Open(At("long", {}));
  watcher.UntilPlaying();
  watcher.viewer.Pause();
  RunSegue({"put", "--coordinator", coordinator_->address(), "--replace",
            "--name", "long", MakeClip("other.mp4", {.look = 2})});
  network_[watcher.viewer.node()] = nullptr;
  EXPECT_TRUE(absl::IsFailedPrecondition(watcher.UntilEnd()));
}

TEST_F(ViewerApi, AnIdleViewerOutlivesItsNode) {
  Watcher watcher(*cluster_);
  watcher.viewer.Open(At("short", {}));
  watcher.UntilIdle();
  NetworkNode& node = *network_[watcher.viewer.node()];
  node.Leave(absl::Seconds(20));
  EXPECT_TRUE(Eventually([&node] { return node.Drained(); }));
  watcher.viewer.Jump(At("long", {}));
  const Heard heard =
      watcher.Until([](const Heard& h) { return h.starts.size() > 1; });
  EXPECT_THAT(heard.starts, ElementsAre("short", "long again"));
}

}  // namespace
}  // namespace segue
