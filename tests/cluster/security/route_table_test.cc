// Every route of a network node against every credential, on each kind of
// cluster. docs/reference/http.md has the same table.
#include <gmock/gmock.h>

#include <array>
#include <regex>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "tests/cluster/security/network_routes.h"
#include "tests/cluster/security/secured_cluster.h"
#include "tools/system/http_client.h"

namespace segue::security {
namespace {

using Kind = SignedToken::Kind;

enum Mode { kUnsecured, kSecured, kSignedLinks };
enum Column { kBad, kLinkInUrl, kLink, kMonitorToken, kOperatorToken, kUpload };

// The request gets past authorization.
constexpr int kIn = 0;
using Outcomes = std::array<int, 6>;
constexpr Outcomes kOpen = {kIn, kIn, kIn, kIn, kIn, kIn};

struct Rule {
  // Matches "METHOD PATTERN". The first rule that matches counts.
  const char* routes;
  // By Mode, and then by Column.
  std::array<Outcomes, 3> outcomes;
};

// clang-format off
constexpr Rule kTable[] = {
    {R"(GET /|GET /[\w.-]+\.(js|css|svg)|GET /healthz|GET .*/openapi\.\w+|)"
     R"(\w+ /v1/tunnel.*|POST /v1/streams/ID/report|OPTIONS .*)",
     {kOpen, kOpen, kOpen}},
    {R"((PUT|DELETE) /v1/(clips|stories)/NAME|\w+ /v1/(jobs|uploads).*)",
     {{{401, 401, 401, 401, 401, kIn},
       {401, 401, 403, 403, 403, kIn},
       {401, 401, 403, 403, 403, kIn}}}},
    {"GET (/v1/status|/v1/table|/metrics)",
     {{kOpen,
       {401, 401, 403, kIn, kIn, 401},
       {401, 401, 403, kIn, kIn, 401}}}},
    {"GET /v1/(clips|stories|story-stats/NAME)",
     {{kOpen,
       kOpen,
       {401, 401, 403, 403, kIn, 401}}}},
    {R"(GET /(clips|stitch)/.*|GET /v1/(clips/NAME|stories/NAME|nodes)|)"
     R"(\w+ /v1/streams.*|POST /v1/story-steps/NAME)",
     {{kOpen,
       kOpen,
       {401, kIn, kIn, 403, kIn, 401}}}},
};
// clang-format on

const Rule* RuleFor(const std::string& route) {
  for (const Rule& rule : kTable) {
    if (std::regex_match(route, std::regex(rule.routes))) return &rule;
  }
  return nullptr;
}

struct Credential {
  const char* what;
  Column column;
  std::string authorization;
  std::string link;
};

// The links are to the story "tale", which plays the clip "one".
std::vector<Credential> CredentialsFor(const TestCluster& cluster, Mode mode) {
  const std::string upload(
      absl::StripAsciiWhitespace(cluster.Must({"token", "--upload"})));
  const SigningKeys foreign = *LoadSigningKeys(ForeignAuthority());
  // An unsecured cluster has only an upload key, so the rest are another's.
  SigningKeys own = foreign;
  SigningKeys network = foreign;
  if (mode == kUnsecured) {
    own.uploads = LoadSigningKeys(cluster.dir())->uploads;
  } else {
    own = *LoadSigningKeys(cluster.dir() + "/credentials/authority");
    network = *LoadSigningKeys(cluster.dir() + "/credentials/network");
    EXPECT_THAT(network.uploads, testing::IsEmpty());
  }
  const auto sign = [](Kind kind, const SigningKeys& keys, int hours = 1) {
    return Sign({kind, kind == Kind::kStory ? "tale" : "",
                 absl::Now() + absl::Hours(hours)},
                keys);
  };
  const std::string bearer = "Bearer ";
  return {
      {"nothing", kBad},
      {"a proxy's password", kBad, "Basic dXNlcjpwYXNz"},
      {"a malformed token", kBad, bearer + "letmein"},
      {"a malformed link", kBad, "", "letmein"},
      {"a foreign link", kBad, "", sign(Kind::kStory, foreign)},
      {"an expired link", kBad, "", sign(Kind::kStory, own, -1)},
      {"a foreign token", kBad, bearer + sign(Kind::kOperator, foreign)},
      {"an expired token", kBad, bearer + sign(Kind::kOperator, own, -1)},
      {"a token in the URL", kBad, "", sign(Kind::kOperator, own)},
      {"a malformed upload token", kBad, bearer + "v1.upload."},
      {"a foreign upload token", kBad, bearer + sign(Kind::kUpload, foreign)},
      {"an expired upload token", kBad, bearer + sign(Kind::kUpload, own, -1)},
      {"an upload token in the URL", kBad, "", upload},
      {"an upload token signed with a network node's token.key", kBad,
       bearer + sign(Kind::kUpload, {.uploads = network.tokens})},
      {"an upload token signed with a network node's link.key", kBad,
       bearer + sign(Kind::kUpload, {.uploads = network.links})},
      {"a link in the URL", kLinkInUrl, "", sign(Kind::kStory, own)},
      {"a link in the header", kLink, bearer + sign(Kind::kStory, own)},
      {"a monitor's token", kMonitorToken, bearer + sign(Kind::kMonitor, own)},
      {"an operator's token", kOperatorToken,
       bearer + sign(Kind::kOperator, own)},
      {"an upload token", kUpload, bearer + upload}};
}

http::Reply Ask(const std::string& url, const http::Route& route,
                const Credential& credential) {
  std::string name = absl::StrContains(route.pattern, "/stor") ? "tale" : "one";
  // A request that is let in must leave the library as it is.
  if (credential.column == kUpload && route.method != "GET") name = "absent";
  std::string target =
      absl::StrReplaceAll(route.pattern, {{"NAME", name}, {"ID", "unknown"}});
  target += "?clip=one";
  if (!credential.link.empty()) target += "&link=" + credential.link;
  http::Fields headers;
  if (!credential.authorization.empty()) {
    headers.emplace_back("Authorization", credential.authorization);
  }
  http::Client client(url);
  client.Send(route.method, target, headers, R"({"clip": "one"})");
  return client.ReadHead();
}

void CheckTable(const TestCluster& cluster, Mode mode) {
  const std::vector<Credential> credentials = CredentialsFor(cluster, mode);
  const std::vector<http::Route> routes =
      NetworkRoutes(cluster.Node("coordinator-0")["address"]);
  EXPECT_GT(routes.size(), 50);
  const std::string url = cluster.HttpUrl();
  for (const http::Route& route : routes) {
    const std::string name = absl::StrCat(route.method, " ", route.pattern);
    const Rule* rule = RuleFor(name);
    ASSERT_NE(rule, nullptr) << name << " needs a line in the table";
    for (const Credential& credential : credentials) {
      SCOPED_TRACE(absl::StrCat(name, " with ", credential.what));
      const http::Reply reply = Ask(url, route, credential);
      const bool in = reply.status >= 200 && reply.status < 500 &&
                      reply.status != 401 && reply.status != 403 &&
                      reply.status != 405;
      ASSERT_NE(reply.status, 0);
      EXPECT_EQ(in ? kIn : reply.status,
                rule->outcomes[mode][credential.column]);
      EXPECT_EQ(reply.Header("WWW-Authenticate"),
                reply.status == 401 ? "Bearer" : "");
    }
  }
  EXPECT_THAT(cluster.Must({"ls"}), testing::HasSubstr("one"));
  EXPECT_THAT(cluster.Must({"story", "list"}), testing::HasSubstr("tale"));
}

void CheckTableOnNewCluster(const std::string& flags, Mode mode) {
  const TestCluster cluster(flags);
  cluster.Must({"put", MakeClip("clip.mp4", {.seconds = 2}), "--name", "one"});
  cluster.Must({"story", "store", "--name", "tale",
                WriteMedia("short.yaml", "scenes:\n  a: {clip: one}\n")});
  CheckTable(cluster, mode);
}

TEST(RouteTableTest, HoldsOnAnUnsecuredCluster) {
  CheckTableOnNewCluster("", kUnsecured);
}

TEST(RouteTableTest, HoldsOnASecuredCluster) {
  CheckTableOnNewCluster("--secure", kSecured);
}

TEST(RouteTableTest, HoldsWithSignedLinks) {
  CheckTable(SecuredCluster::Get(), kSignedLinks);
}

}  // namespace
}  // namespace segue::security
