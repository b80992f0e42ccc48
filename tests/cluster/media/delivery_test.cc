// Stores files of several kinds, and has FFmpeg decode them from every route.
#include <future>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "tests/cluster/cluster_fixture.h"
#include "tests/media/sample_media.h"

namespace segue {
namespace {

using ::testing::DoubleNear;
using ::testing::Pointwise;

// Small blocks, so that fragments and segments straddle them.
class DeliveryTest : public testing::Test {
 protected:
  std::string Url(const std::string& path) const {
    return cluster_.HttpUrl() + path;
  }

  // The URL of a new stream's media.
  std::string OpenStream(const std::string& clip) const {
    const auto reply = RunProcess({"curl", "-sf", "--noproxy", "*", "-m", "30",
                                   Url("/v1/streams"), "-d",
                                   nlohmann::json{{"clip", clip}}.dump()});
    return Url(absl::StrCat(
        "/v1/streams/",
        nlohmann::json::parse(reply.value().output)["id"].get<std::string>(),
        "/media"));
  }

  // Returns the file's frames.
  std::vector<std::string> Put(const std::string& name,
                               const std::string& path) {
    cluster_.Must({"put", path, "--name", name});
    return DecodeVideo(path).hashes;
  }

  TestCluster cluster_{"--block-size 64KiB"};
};

TEST_F(DeliveryTest, HlsMp4AndStreamAllShowTheOriginalsFrames) {
  struct Kind {
    std::string name;
    std::string in_url;
    SampleClip clip;
  };
  const std::vector<Kind> kinds = {
      {"é 中 [1]&a.mp4",
       "%C3%A9%20%E4%B8%AD%20%5B1%5D%26a.mp4",
       {.seconds = 3, .frame_rate = "24000/1001", .options = "-crf 5"}},
      {"silent.ts",
       "silent.ts",
       {.seconds = 3, .sample_rate = 0, .options = "-output_ts_offset 95441"}},
      {"variable.mp4",
       "variable.mp4",
       {.seconds = 3,
        .options = "-vf select=lt(t\\,1.5)+not(mod(n\\,5)) -fps_mode vfr"}},
      {"open.mkv",
       "open.mkv",
       {.seconds = 3,
        .options = "-c:v libx265 -x265-params log-level=none -c:a libopus"}}};
  for (const Kind& kind : kinds) {
    SCOPED_TRACE(kind.name);
    const std::string path = MakeClip(kind.name, kind.clip);
    cluster_.Must({"put", path, "--name", kind.name});
    const DecodedVideo original = DecodeVideo(path);
    ASSERT_FALSE(original.hashes.empty());
    // The stream takes as long as the clip.
    auto stream =
        std::async(std::launch::async, DecodeVideo, OpenStream(kind.name), "");
    const std::string folder = Url(absl::StrCat("/clips/", kind.in_url));
    for (const DecodedVideo& seen :
         {DecodeVideo(folder + "/index.m3u8"),
          DecodeVideo(folder + "/video.mp4"), stream.get()}) {
      EXPECT_EQ(seen.complaints, "");
      ASSERT_EQ(seen.hashes, original.hashes);
      for (size_t i = 0; i < seen.times.size(); ++i) {
        ASSERT_NEAR(seen.times[i], original.times[i] - original.times[0],
                    0.001);
      }
    }
  }
}

TEST_F(DeliveryTest, SeekOverHttpLandsOnTheRightFrameWithSoundInPlace) {
  const auto frames =
      Put("talk", MakeClip("talk.mp4", {.seconds = 6, .options = "-crf 5"}));
  EXPECT_EQ(DecodeVideo(Url("/clips/talk/video.mp4"), "-ss 4.6").hashes,
            std::vector(frames.begin() + 115, frames.end()));
  const std::string part = Url("/clips/talk/index.m3u8?from=3.5");
  EXPECT_EQ(DecodeVideo(part).hashes,
            std::vector(frames.begin() + 75, frames.end()));
  EXPECT_THAT(BeepTimes(part), Pointwise(DoubleNear(0.04), {0, 1, 2}));
}

TEST_F(DeliveryTest, StitchedPlaylistCrossesSilenceAndAChangeOfSize) {
  std::vector<std::string> frames =
      Put("silent", MakeClip("a.mp4", {.seconds = 3, .sample_rate = 0}));
  const auto larger = Put(
      "larger",
      MakeClip("b.mp4", {.size = "320x180", .options = "-profile:v baseline"}));
  frames.insert(frames.end(), larger.begin() + 25, larger.end());
  const std::string url =
      Url("/stitch/index.m3u8?clip=silent&clip=larger&from=1");
  const DecodedVideo seen = DecodeVideo(url);
  EXPECT_EQ(seen.complaints, "");
  EXPECT_EQ(seen.hashes, frames);
  EXPECT_THAT(BeepTimes(url), Pointwise(DoubleNear(0.04), {3, 4, 5}));
}

TEST_F(DeliveryTest, PlayWarnsOnlyOfAJumpThatFfmpegCannotFollow) {
  cluster_.Must(
      {"put", MakeClip("a.mp4", {.seconds = 0.2}),
       MakeClip("b.mp4",
                {.seconds = 0.2, .size = "320x180", .sample_rate = 44100}),
       MakeClip("c.mp4", {.seconds = 0.2, .options = "-c:a libopus"})});
  const std::string errors = cluster_
                                 .Run({"play", "a", "--then", "b", "--then",
                                       "c", "-o", SamplePath("out.mp4")})
                                 .errors;
  EXPECT_THAT(errors, testing::HasSubstr("at 'c', because the sound changes"));
  EXPECT_THAT(errors, testing::Not(testing::HasSubstr("'b'")));
}

}  // namespace
}  // namespace segue
