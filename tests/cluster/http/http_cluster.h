// A cluster with clips, and a client of its first network node.
#pragma once

#include <gtest/gtest.h>

#include <string>

#include "tests/cluster/cluster_fixture.h"
#include "tests/media/sample_media.h"
#include "tools/system/http_client.h"

namespace segue::http {

class HttpCluster : public TestCluster {
 public:
  using TestCluster::TestCluster;

  // Each request has a connection of its own.
  Client Connect() const { return Client(HttpUrl()); }

  void Put(const std::string& name, const std::string& path) const {
    Must({"put", path, "--name", name});
  }

  // "/v1/streams/ID"
  std::string Open(const std::string& body) const {
    const Reply opened = Connect().Post("/v1/streams", body);
    EXPECT_EQ(opened.status, 201) << opened.body;
    return opened.Header("Location");
  }

  int64_t Metric(const std::string& name) const {
    const std::string text = Connect().Get("/metrics").body;
    return std::stod(
        text.substr(text.find("\n" + name + " ") + name.size() + 2));
  }

  bool StreamsBecome(int64_t count) const {
    return Eventually([&] { return Metric("segue_streams") == count; });
  }
};

// Four seconds, in a single block.
inline const std::string& ShortClip() {
  static const std::string& path = *new std::string(MakeClip("short.mp4"));
  return path;
}

// 96 seconds of about 300 kB each: more than sockets can buffer.
inline const std::string& LongClip() {
  static const std::string& path = *new std::string(MakeMedia(
      "long.mp4",
      "-stream_loop 47 -i " +
          MakeMedia("noise.mp4",
                    "-f lavfi -i testsrc2=s=160x90:d=2,noise=alls=60:allf=t "
                    "-preset ultrafast -g 25 -b:v 2400k -maxrate 2400k "
                    "-bufsize 600k") +
          " -c copy"));
  return path;
}

}  // namespace segue::http
