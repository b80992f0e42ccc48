// Exact frames and the choice of a height, on streams that are not adaptive,
// and what an adaptive one refuses.
#include <gmock/gmock.h>

#include "tests/cluster/http/http_cluster.h"

namespace segue::http {
namespace {

using ::testing::HasSubstr;

// The frames that last for more than a moment.
std::vector<std::string> VisibleFrames(const Reply& media) {
  const DecodedVideo seen = DecodeVideo(WriteMedia("exact.mp4", media.body));
  std::vector<std::string> visible;
  for (size_t i = 0; i < seen.times.size(); ++i) {
    const double next = i + 1 < seen.times.size() ? seen.times[i + 1] : 1e9;
    if (next > seen.times[i] + 0.001) visible.push_back(seen.hashes[i]);
  }
  return visible;
}

TEST(ExactFrames, QueuedExcerptsAddUpToTheWholeClipUnderAnyPolicy) {
  const std::vector<std::string> all = DecodeVideo(ShortClip()).hashes;
  for (const char* policy : {"--policy segue", "--policy 2db"}) {
    SCOPED_TRACE(policy);
    const HttpCluster cluster(policy);
    cluster.Put("short", ShortClip());
    const Reply opened = cluster.Connect().Post(
        "/v1/streams",
        R"({"clip": "short", "at": 1.53, "until": 2.2, "exact": true})");
    EXPECT_EQ(nlohmann::json::parse(opened.body)["clip_time"], 1.52);
    const std::string stream = opened.Header("Location");
    for (const char* cue :
         {R"({"clip": "short", "at": 2.2, "until": 2.91, "exact": true})",
          R"({"clip": "short", "at": 2.91, "exact": true})"}) {
      EXPECT_EQ(cluster.Connect().Post(stream + "/queue", cue).status, 204);
    }
    EXPECT_EQ(VisibleFrames(cluster.Connect().Get(stream + "/media")),
              std::vector(all.begin() + 38, all.end()));
  }
}

TEST(Heights, AStreamPlaysTheTopRenditionUnlessItsCueNamesAHeight) {
  const HttpCluster cluster;
  cluster.Must({"put", MakeClip("tall.mp4", {.size = "320x180"}), "--name",
                "tall", "--renditions", "90p:40k"});
  const auto height_of = [&cluster](const std::string& cue) {
    const Reply media = cluster.Connect().Get(cluster.Open(cue) + "/media");
    return ProbeMedia(WriteMedia("height.mp4", media.body), "stream=height");
  };
  EXPECT_EQ(height_of(R"({"clip": "tall", "at": 3})"), "180");
  EXPECT_EQ(height_of(R"({"clip": "tall", "at": 3, "height": 179})"), "90");
  EXPECT_EQ(height_of(R"({"clip": "tall", "at": 3, "height": 10})"), "90");
}

TEST(AdaptiveStreams, RefuseWhatMakesNoSenseByNameAndPlayOn) {
  const HttpCluster cluster;
  cluster.Put("short", ShortClip());
  const std::string plain = cluster.Open(R"({"clip": "short"})");
  const std::string adaptive =
      cluster.Open(R"({"clip": "short", "adaptive": true, "events": true})");
  const struct {
    std::string path;
    const char* body;
    const char* reason;
  } refused[] = {
      {"/v1/streams", R"({"clip": "short", "adaptive": true})", "events"},
      {"/v1/streams", R"({"clip": "short", "blocks": true, "exact": true})",
       "MP4"},
      {"/v1/streams", R"({"clip": "short", "height": 1.5})", "whole number"},
      {plain + "/prefetch", R"({"clip": "short", "opening": 1})", "adaptive"},
      {adaptive + "/prefetch", R"({"clip": "short"})", "opening"},
      {adaptive + "/prefetch", R"({"clip": "gone", "opening": 1})", "gone"},
      {adaptive + "/jump", R"({"clip": "short", "opening": 7})", "opening"},
      {adaptive + "/report", R"({"received": -1})", "received"},
      {adaptive + "/report", R"({"bufferd": 1})", "bufferd"},
  };
  for (const auto& [path, body, reason] : refused) {
    const Reply reply = cluster.Connect().Post(path, body);
    EXPECT_EQ(reply.status / 100, 4) << body;
    EXPECT_THAT(reply.body, HasSubstr(reason)) << body;
  }
  EXPECT_EQ(cluster.Connect().Post(adaptive + "/jump", R"({"at": 1})").status,
            200);
}

}  // namespace
}  // namespace segue::http
