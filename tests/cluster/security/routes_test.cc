// Every HTTP route of a secured cluster, and its signed links.
#include <gmock/gmock.h>

#include <csignal>
#include <regex>
#include <set>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "tests/cluster/http/tunnel_client.h"
#include "tests/cluster/security/network_routes.h"
#include "tests/cluster/security/secured_cluster.h"
#include "tools/system/http_client.h"

namespace segue::security {
namespace {

using http::Client;
using http::Reply;
using testing::HasSubstr;
using Kind = SignedToken::Kind;

constexpr absl::Duration kPast = -absl::Minutes(1);

struct Door {
  std::shared_ptr<Client> client;
  std::string method;
  std::string pattern;
};

// Those of the network node's own table, and of the other roles.
std::vector<Door> AllDoors() {
  const TestCluster& cluster = SecuredCluster::Get();
  const auto viewers = std::make_shared<Client>(cluster.HttpUrl());
  const std::string coordinator = AddressOf("coordinator-0");
  std::vector<Door> doors;
  for (const http::Route& route : NetworkRoutes(coordinator)) {
    // A tunnel is open to all. A test below checks the requests in it.
    if (absl::StartsWith(route.pattern, "/v1/tunnel")) continue;
    // A report needs only its stream's id, and can ask for nothing.
    if (route.pattern == "/v1/streams/ID/report") continue;
    // route_table_test.cc checks the routes of the ingest process.
    if (route.access == http::Access::kRelayedUpload ||
        route.method == "OPTIONS")
      continue;
    doors.push_back({viewers, route.method, route.pattern});
  }
  for (const char* node : {"coordinator-0", "storage-0"}) {
    const std::string metrics = cluster.Node(node)["metrics"];
    doors.push_back(
        {std::make_shared<Client>(metrics.substr(0, metrics.rfind('/'))), "GET",
         "/metrics"});
  }
  EXPECT_GT(doors.size(), 30);
  return doors;
}

// The page's files and the API's description, which are the same in every
// cluster, and liveness.
bool IsPublic(const Door& door) {
  return std::regex_match(
      door.pattern,
      std::regex(R"(/|/healthz|/v1/openapi.json|/\w+\.(js|css|svg))"));
}

// Asks for the clip "secret" or the story "tale", on the stream given.
Reply Knock(const Door& door, const std::string& link, const std::string& token,
            const std::string& stream = "unknown") {
  const bool story = absl::StrContains(door.pattern, "stories");
  std::string target = absl::StrReplaceAll(
      door.pattern, {{"NAME", story ? "tale" : "secret"}, {"ID", stream}});
  target += "?clip=secret";
  if (!link.empty()) target += "&link=" + link;
  http::Fields headers;
  if (!token.empty()) headers.emplace_back("Authorization", "Bearer " + token);
  door.client->Send(door.method, target, headers,
                    absl::EndsWith(door.pattern, "/prefetch")
                        ? R"({"clip": "secret", "opening": 1})"
                        : R"({"clip": "secret"})");
  return door.client->Read();
}

Client Connect() { return Client(SecuredCluster::Get().HttpUrl()); }

std::string OpenStream(const std::string& body, const std::string& link) {
  const Reply opened = Connect().Post("/v1/streams?link=" + link, body);
  EXPECT_EQ(opened.status, 201) << opened.body;
  return opened.Header("Location");
}

TEST(RoutesTest, EveryOneRefusesAMissingWrongOrExpiredCredential) {
  const absl::Duration hour = absl::Hours(1);
  const std::pair<std::string, std::string> strangers[] = {
      {"", ""},
      {"letmein", ""},
      {"", "letmein"},
      {Signed(Kind::kClip, "secret", hour, ForeignAuthority()), ""},
      {Signed(Kind::kClip, "secret", kPast), ""},
      {Signed(Kind::kStory, "tale", kPast), ""},
      {"", Signed(Kind::kOperator, "", hour, ForeignAuthority())},
      {"", Signed(Kind::kOperator, "", kPast)},
      // A token has no place in a URL.
      {Signed(Kind::kOperator), ""}};
  for (const Door& door : AllDoors()) {
    for (const auto& [link, token] : strangers) {
      const Reply reply = Knock(door, link, token);
      EXPECT_EQ(reply.status, IsPublic(door) ? 200 : 401)
          << door.pattern << " with '" << link << "' and '" << token << "'";
      EXPECT_EQ(reply.Header("WWW-Authenticate"),
                IsPublic(door) ? "" : "Bearer");
    }
  }
}

TEST(RoutesTest, AGoodCredentialOpensOnlyWhatItIsFor) {
  const std::set<std::string> insides = {"/metrics", "/v1/status", "/v1/table"};
  // These show no clip, or act on the viewer's own stream.
  const std::set<std::string> own = {"/v1/nodes",
                                     "/v1/streams/ID",
                                     "/v1/streams/ID/media",
                                     "/v1/streams/ID/pause",
                                     "/v1/streams/ID/resume",
                                     "/v1/streams/ID/speed"};
  const std::string link = Signed(Kind::kClip, "one");
  const std::string stream = OpenStream(R"({"clip": "one"})", link);
  for (const Door& door : AllDoors()) {
    if (IsPublic(door)) continue;
    SCOPED_TRACE(door.pattern);
    EXPECT_THAT(Knock(door, "", Signed(Kind::kOperator)).status,
                testing::AnyOf(200, 201, 400, 404));
    EXPECT_EQ(Knock(door, "", Signed(Kind::kMonitor)).status,
              insides.contains(door.pattern) ? 200 : 403);
    if (own.contains(door.pattern)) continue;
    const int status =
        Knock(door, "", link, stream.substr(stream.rfind('/') + 1)).status;
    // The other roles have no link.key, and so cannot tell that it is good.
    EXPECT_TRUE(status == 403 || (status == 401 && door.pattern == "/metrics"))
        << status;
  }
}

TEST(RoutesTest, EachRequestInATunnelNeedsItsOwnCredential) {
  const std::string link = Signed(Kind::kClip, "one");
  http::TunnelClient tunnel(SecuredCluster::Get().HttpUrl(), "?link=" + link);
  EXPECT_EQ(tunnel.Ask("GET", "/v1/clips/one").status, 401);
  EXPECT_EQ(tunnel.Ask("GET", "/v1/clips/one?link=" + link).status, 200);
  EXPECT_EQ(tunnel.Ask("GET", "/v1/clips/secret?link=" + link).status, 403);
  EXPECT_EQ(tunnel.Ask("GET", "/v1/status?link=" + link).status, 401);
}

TEST(LinksTest, HoldBesideTheBasicCredentialsOfAProxy) {
  const http::Fields basic = {{"Authorization", "Basic dXNlcjpwYXNz"}};
  const std::string link = "?link=" + Signed(Kind::kClip, "one");
  EXPECT_EQ(Connect().Get("/v1/clips/one" + link, basic).status, 200);
  EXPECT_EQ(Connect().Get("/v1/clips/secret" + link, basic).status, 403);
  EXPECT_EQ(Connect().Get("/v1/clips/one", basic).status, 401);
}

// Fetches all that a playlist leads to, as a player would, and counts it.
int FollowPlaylist(Client& client, const std::string& target) {
  const Reply reply = client.Get(target);
  EXPECT_EQ(reply.status, 200) << target << ": " << reply.body;
  if (!absl::StartsWith(reply.body, "#EXTM3U")) return 1;
  const std::string folder =
      target.substr(0, target.rfind('/', target.find('?')) + 1);
  const std::regex uris("URI=\"([^\"]+)\"|\n([^#\n][^\n]*)");
  int fetched = 1;
  for (std::sregex_iterator next(reply.body.begin(), reply.body.end(), uris),
       end;
       next != end; ++next) {
    fetched += FollowPlaylist(
        client, absl::StrReplaceAll(folder + next->str(1) + next->str(2),
                                    {{"/stitch/../", "/"}}));
  }
  return fetched;
}

TEST(LinksTest, HoldForEverySegmentOfAPlaylist) {
  const std::string one = Signed(Kind::kClip, "one");
  const std::string both = "/stitch/index.m3u8?clip=one&clip=two&link=";
  Client client = Connect();
  for (const std::string& playlist :
       {"/clips/one/index.m3u8?link=" + one,
        absl::StrCat(both, one, "&link=", Signed(Kind::kClip, "two")),
        both + Signed(Kind::kStory, "tale")}) {
    EXPECT_GT(FollowPlaylist(client, playlist), 4);
  }
  EXPECT_EQ(client.Get(both + one).status, 403);
  EXPECT_EQ(client.Get("/clips/one/poster.jpg?link=" + one).status, 200);
  EXPECT_EQ(
      client.Get("/clips/one/video.mp4?link=" + one, {{"Range", "bytes=9-18"}})
          .body.size(),
      10);
  // A token is never written into a playlist.
  EXPECT_THAT(
      client
          .Get("/clips/one/media.m3u8",
               {{"Authorization", "Bearer " + Signed(Kind::kOperator)}})
          .body,
      testing::AllOf(HasSubstr("video.mp4"), testing::Not(HasSubstr("v1."))));
}

TEST(LinksTest, HoldForAStreamsJumpsAndQueue) {
  const std::string tale = Signed(Kind::kStory, "tale");
  const std::string one = Signed(Kind::kClip, "one");
  const std::string stream = OpenStream(R"({"story": "tale"})", tale);
  EXPECT_THAT(stream, testing::MatchesRegex("/v1/streams/[0-9a-f]{40}"));
  const struct {
    const char* verb;
    const char* body;
    std::string link;
    int status;
  } steps[] = {
      {"jump", R"({"scene": "b"})", tale, 200},
      {"jump", R"({"scene": "a"})", one, 403},
      {"jump", R"({"clip": "secret"})", tale, 403},
      {"queue", R"({"clip": "secret"})", tale, 403},
      {"jump", R"({"clip": "one"})", Signed(Kind::kStory, "tale", kPast), 401},
      {"jump", R"({"clip": "secret"})", Signed(Kind::kClip, "secret"), 200},
      {"jump", R"({"at": 1})", tale, 403},
      {"speed", R"({"speed": 2})", one, 403},
      {"jump", R"({"clip": "one", "at": 1})", one, 200},
      {"queue", R"({"clip": "two"})", tale, 204}};
  Client client = Connect();
  for (const auto& [verb, body, link, status] : steps) {
    EXPECT_EQ(client.Post(absl::StrCat(stream, "/", verb, "?link=", link), body)
                  .status,
              status)
        << verb << " " << body;
  }
  EXPECT_TRUE(client.Get(stream + "/media?link=" + one).whole);
}

TEST(LinksTest, AnOpenStreamLosesTheClipsThatItsStoryWithdraws) {
  const auto store = [](const std::string& clip) {
    SecuredCluster::Get().Must(
        {"story", "store", "--name", "edited",
         WriteMedia("edited.yaml",
                    "scenes:\n  a: {clip: one, choices: [{label: B, to: b}]}\n "
                    " b: {clip: " +
                        clip + "}\n")});
  };
  store("secret");
  const std::string link = Signed(Kind::kStory, "edited");
  const std::string jump =
      OpenStream(R"({"story": "edited"})", link) + "/jump?link=" + link;
  EXPECT_EQ(Connect().Post(jump, R"({"scene": "b"})").status, 200);
  store("two");
  EXPECT_TRUE(Eventually(
      [&] { return Connect().Post(jump, R"({"scene": "b"})").status == 403; }));
  EXPECT_EQ(Connect().Post(jump, R"({"at": 0})").status, 403);
  EXPECT_EQ(Connect().Post(jump, R"({"scene": "a"})").status, 200);
}

TEST(LinksTest, ALoopOfDefaultScenesEndsWithItsLink) {
  SecuredCluster::Get().Must(
      {"story", "store", "--name", "loop",
       WriteMedia("loop.yaml",
                  "scenes:\n  a: {clip: one, until: 0.5, default: a}\n")});
  const std::string link = Signed(Kind::kStory, "loop", absl::Seconds(4));
  const std::string stream =
      OpenStream(R"({"story": "loop", "events": true})", link);
  Client viewer = Connect();
  viewer.Send("GET", stream + "/media?link=" + Signed(Kind::kClip, "one"));
  Reply media = viewer.ReadHead();
  const absl::Time give_up = absl::Now() + absl::Seconds(30);
  while (absl::Now() < give_up && viewer.ReadMore(media)) {
  }
  EXPECT_TRUE(media.whole);
  EXPECT_THAT(media.body, testing::HasSubstr(R"("cause":"queue")"));
}

TEST(LinksTest, AStorysLinkFollowsTheStoryAndOutlastsTheCoordinator) {
  const TestCluster& cluster = SecuredCluster::Get();
  const auto store = [&cluster](const std::string& clip) {
    cluster.Must(
        {"story", "store", "--name", "changing",
         WriteMedia("changing.yaml", "scenes:\n  a: {clip: " + clip + "}\n")});
  };
  const std::string link = Signed(Kind::kStory, "changing");
  const auto status = [&link](const std::string& clip) {
    return Connect()
        .Get(absl::StrCat("/clips/", clip, "/index.m3u8?link=", link))
        .status;
  };
  store("one");
  EXPECT_EQ(status("one"), 200);
  store("two");
  EXPECT_TRUE(Eventually([&] { return status("one") == 403; }));
  EXPECT_EQ(status("two"), 200);

  cluster.Signal("coordinator-0", SIGKILL);
  // Longer than a node trusts what it knows of a story.
  const absl::Time stale = absl::Now() + absl::Seconds(2.5);
  Eventually([&] {
    EXPECT_EQ(status("two"), 200);
    return absl::Now() > stale;
  });
  EXPECT_EQ(status("one"), 403);
  cluster.Up();
}

}  // namespace
}  // namespace segue::security
