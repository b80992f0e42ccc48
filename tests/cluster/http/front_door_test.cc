// Tunnels, and requests that reach another node than the one with their id.
#include <gmock/gmock.h>

#include <csignal>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "tests/cluster/http/http_cluster.h"
#include "tests/cluster/http/tunnel_client.h"

namespace segue::http {
namespace {

using testing::HasSubstr;

constexpr char kCue[] = R"({"clip": "short", "keep_open": true})";

class FrontDoorTest : public testing::Test {
 protected:
  static void SetUpTestSuite() {
    cluster_ =
        new HttpCluster("--network-nodes 2 --cors-origin https://site.test");
    cluster_->Put("short", ShortClip());
  }
  static void TearDownTestSuite() { delete cluster_; }

  // A connection to the node that HttpCluster::Open() does not use.
  static Client Other() { return Client(cluster_->HttpUrl(1)); }

  static int Handshake(Client& client, Fields headers) {
    headers.insert(headers.end(),
                   {{"Connection", "Upgrade"},
                    {"Upgrade", "websocket"},
                    {"Sec-WebSocket-Version", "13"},
                    {"Sec-WebSocket-Key", "AAAAAAAAAAAAAAAAAAAAAA=="}});
    client.Send("GET", "/v1/tunnel", headers);
    return client.ReadHead().status;
  }

  inline static HttpCluster* cluster_ = nullptr;
};

TEST_F(FrontDoorTest, AStreamEndsWithItsRequestOrWithItsTunnel) {
  {
    TunnelClient tunnel(cluster_->HttpUrl());
    uint32_t media = 0;
    for (int i = 0; i < 2; ++i) {
      const Reply opened = tunnel.Ask("POST", "/v1/streams", kCue);
      media = tunnel.Send("GET", opened.Header("Location") + "/media");
      ASSERT_TRUE(tunnel.ReadUntil(
          [&] { return absl::StrContains(tunnel.reply(media).body, "mdat"); }));
    }
    EXPECT_TRUE(cluster_->StreamsBecome(2));
    tunnel.Post(absl::StrCat(R"({"cancel": true, "id": )", media, "}"));
    EXPECT_TRUE(cluster_->StreamsBecome(1));
  }
  EXPECT_TRUE(cluster_->StreamsBecome(0));
}

TEST_F(FrontDoorTest, ABadRequestGetsItsErrorAndABadFrameClosesTheTunnel) {
  TunnelClient tunnel(cluster_->HttpUrl());
  EXPECT_EQ(tunnel.Ask("GET", "/v1/clips/%zz").status, 400);
  EXPECT_EQ(tunnel.Ask("GET", "/v1/tunnel").status, 404);
  EXPECT_EQ(tunnel.Ask("GET", "/healthz").status, 404);
  EXPECT_EQ(tunnel.Ask("PUT", "/v1/streams").status, 405);
  EXPECT_THAT(tunnel.Post(R"({"id": -1})").body, HasSubstr("JSON object"));
  EXPECT_FALSE(tunnel.ReadUntil([] { return false; }));
  EXPECT_EQ(tunnel.Post("\n").status, 404);
}

TEST_F(FrontDoorTest, OnlyAllowedSitesGetAWebSocket) {
  const std::pair<Fields, int> cases[] = {
      {{}, 101},
      {{{"Origin", "https://site.test"}}, 101},
      {{{"Origin", cluster_->HttpUrl(1)}}, 101},
      {{{"Origin", "https://a.test"}, {"X-Forwarded-Host", "a.test"}}, 101},
      {{{"Origin", "https://a.test"}, {"X-Forwarded-Host", "b.test"}}, 403},
      {{{"Origin", "null"}}, 403}};
  for (const auto& [headers, status] : cases) {
    Client client = cluster_->Connect();
    EXPECT_EQ(Handshake(client, headers), status)
        << testing::PrintToString(headers);
  }
}

TEST_F(FrontDoorTest, LocationHasTheProxysPrefixIfThatIsAPlainPath) {
  for (const auto& [prefix, start] : {std::pair("/a/b/", "/a/b/v1/streams/"),
                                      {"//site.test", "/v1/streams/"}}) {
    Client client = cluster_->Connect();
    client.Send("POST", "/v1/streams", {{"X-Forwarded-Prefix", prefix}}, kCue);
    const std::string location = client.Read().Header("Location");
    EXPECT_THAT(location, testing::StartsWith(start));
    client.Ask("DELETE", location.substr(location.find("/v1/")));
  }
}

TEST_F(FrontDoorTest, AnyNodeTakesATunnelsPosts) {
  TunnelClient tunnel(cluster_->HttpUrl());
  tunnel.PostTo(cluster_->HttpUrl(1));
  EXPECT_EQ(tunnel.Ask("GET", "/v1/clips/short").status, 200);
}

TEST_F(FrontDoorTest, ARelayedStreamHasTheSameBytes) {
  const std::string cue = R"({"clip": "short", "until": 1})";
  const Reply relayed = Other().Get(cluster_->Open(cue) + "/media");
  EXPECT_TRUE(relayed.whole);
  EXPECT_TRUE(relayed.body ==
              cluster_->Connect().Get(cluster_->Open(cue) + "/media").body);
}

TEST_F(FrontDoorTest, ARelayedStreamIsSteeredAndEndsWithItsViewer) {
  const std::string stream = cluster_->Open(kCue);
  {
    Client viewer = Other();
    viewer.Send("GET", stream + "/media");
    EXPECT_EQ(viewer.ReadHead().Header("Content-Type"), "video/mp4");
    EXPECT_EQ(Other().Post(stream + "/jump", R"({"at": 2})").status, 200);
    EXPECT_EQ(Other().Post(stream + "/jump", "{").status, 400);
    EXPECT_EQ(Other().Ask("DELETE", stream, {{"Segue-Relayed", "1"}}).status,
              404);
    EXPECT_EQ(
        Other().Get("/v1/streams/" + std::string(40, '0') + "/media").status,
        404);
  }
  EXPECT_TRUE(Eventually(
      [&] { return Other().Post(stream + "/pause").status == 404; }));
}

TEST_F(FrontDoorTest, ARelayedStreamBreaksWhenItsNodeDies) {
  const std::string stream = cluster_->Open(kCue);
  Client viewer = Other();
  viewer.Send("GET", stream + "/media");
  Reply media = viewer.ReadHead();
  cluster_->Signal("network-0", SIGKILL);
  while (viewer.ReadMore(media)) {
  }
  EXPECT_FALSE(media.whole);
  EXPECT_EQ(Other().Post(stream + "/pause").status, 502);
  cluster_->Up();
}

}  // namespace
}  // namespace segue::http
