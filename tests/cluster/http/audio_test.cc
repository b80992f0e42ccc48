// Alternate sound tracks in streams.
#include <gmock/gmock.h>

#include "tests/cluster/http/http_cluster.h"

namespace segue::http {
namespace {

using ::testing::DoubleNear;
using ::testing::Pointwise;

constexpr double kHalfAudioFrame = 0.015;

// English beeps at each whole second, and German half a second later.
const std::string& DubbedClip() {
  static const std::string& path = *new std::string(MakeMedia(
      "dubbed.mkv",
      "-i " + ShortClip() + " -i " +
          MakeClip("other.mp4", {.sample_rate = 44100}) +
          " -map 0 -map 1:a -c:v copy -c:a aac -filter:a:1 adelay=500 -t 4 "
          "-metadata:s:a:0 language=eng -metadata:s:a:1 language=ger"));
  return path;
}

// When each beep starts, counted from the first frame that lasts.
std::vector<double> BeepsOf(const std::string& media) {
  const std::string path = WriteMedia("heard.mp4", media);
  const std::vector<double> frames = DecodeVideo(path).times;
  const auto first = std::ranges::adjacent_find(
      frames, [](double one, double next) { return next > one + 0.001; });
  std::vector<double> beeps = BeepTimes(path);
  for (double& time : beeps) time -= first == frames.end() ? 0 : *first;
  return beeps;
}

TEST(AudioTracks, StayInStepAcrossExactCuesAndClipsUnderAnyPolicy) {
  for (const char* policy : {"--policy segue", "--policy 2db"}) {
    SCOPED_TRACE(policy);
    const HttpCluster cluster(policy);
    cluster.Put("dubbed", DubbedClip());
    cluster.Put("short", ShortClip());
    const Reply opened = cluster.Connect().Post("/v1/streams", R"({
        "clip": "dubbed", "at": 1.32, "until": 2.2, "exact": true,
        "audio": "de-CH"})");
    EXPECT_EQ(nlohmann::json::parse(opened.body)["audio_track"], 1);
    const std::string stream = opened.Header("Location");
    for (const char* cue :
         {R"({"clip": "short", "at": 0.6, "until": 1.4, "exact": true})",
          R"({"clip": "dubbed", "at": 2.2, "until": 3, "exact": true})"}) {
      EXPECT_EQ(cluster.Connect().Post(stream + "/queue", cue).status, 204);
    }
    // The clip between them has no German, and plays its own sound.
    EXPECT_THAT(BeepsOf(cluster.Connect().Get(stream + "/media").body),
                Pointwise(DoubleNear(kHalfAudioFrame), {0.18, 1.28, 1.98}));
  }
}

TEST(AudioTracks, OnlyAnAlternateIsChargedForAndGrpcPlaysItToo) {
  const HttpCluster cluster("--disk-model reddy --cache-mb 0");
  cluster.Put("dubbed", DubbedClip());
  const auto room_with = [&cluster](const std::string& audio) {
    std::vector<std::string> streams(8);
    for (std::string& stream : streams) {
      stream = cluster.Open(R"({"clip": "dubbed", "dwell": 2)" + audio + "}");
    }
    const int room = cluster.Json({"status"})["room_for_streams"];
    for (const std::string& stream : streams) {
      EXPECT_EQ(cluster.Connect().Ask("DELETE", stream).status, 204);
    }
    EXPECT_TRUE(cluster.StreamsBecome(0));
    return room;
  };
  const int usual = room_with("");
  EXPECT_EQ(room_with(R"(, "audio": "en")"), usual);
  EXPECT_LT(room_with(R"(, "audio": "de")"), usual);

  const std::string played = SamplePath("played.mp4");
  cluster.Must({"play", "dubbed", "--at", "2", "--audio", "de", "-o", played});
  EXPECT_THAT(BeepsOf(ReadMedia(played)),
              Pointwise(DoubleNear(kHalfAudioFrame), {0.5, 1.5}));
}

}  // namespace
}  // namespace segue::http
