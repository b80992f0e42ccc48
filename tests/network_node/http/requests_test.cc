// What a node makes of URLs, bodies and origins.
#include <gtest/gtest.h>

#include <random>
#include <string>
#include <vector>

#include "absl/strings/match.h"
#include "common/http/message.h"
#include "network_node/http/cors.h"
#include "network_node/http/stitch.h"
#include "network_node/http/stream_request.h"

namespace segue::http {
namespace {

using absl::Milliseconds;
using absl::Seconds;
using Kind = StreamRequestBody::Kind;

TEST(Target, AnyNameSurvivesThePathAndTheQuery) {
  std::mt19937 random(1);
  for (int round = 0; round < 2000; ++round) {
    std::string name(random() % 12, '\0');
    for (char& c : name) c = static_cast<char>(random());
    const absl::StatusOr<Target> target = ParseTarget(
        "/clips/" + PercentEncode(name) + "/x" + FormatQuery({{"clip", name}}));
    ASSERT_TRUE(target.ok());
    ASSERT_EQ(target->path, (std::vector<std::string>{"clips", name, "x"}));
    ASSERT_EQ(target->Parameter("clip"), name);
  }
}

TEST(Target, APlusIsASpaceOnlyInTheQuery) {
  const absl::StatusOr<Target> target = ParseTarget("http://host/a+b?c=d+e&f");
  ASSERT_TRUE(target.ok());
  EXPECT_EQ(target->path, std::vector<std::string>{"a+b"});
  EXPECT_EQ(target->query, (Fields{{"c", "d e"}, {"f", ""}}));
}

TEST(Target, BrokenEscapesAreRefused) {
  for (const char* text : {"/%", "/a%2", "/%zz", "/?a=%", "clips", ""}) {
    EXPECT_TRUE(absl::IsInvalidArgument(ParseTarget(text).status())) << text;
  }
}

TEST(Errors, AnyReasonBecomesValidJson) {
  EXPECT_EQ(std::string(ErrorResponse(404, "\"a\"\n\xff").body),
            "{\"error\":\"\\\"a\\\"\\n\xEF\xBF\xBD\"}\n");
}

TEST(Stitch, TimesBelongToTheClipBeforeThem) {
  const auto parts = ParseStitch({{"clip", "a"},
                                  {"until", "5"},
                                  {"clip", "b"},
                                  {"from", "1.5"},
                                  {"x", ""}});
  ASSERT_TRUE(parts.ok());
  ASSERT_EQ(parts->size(), 2);
  EXPECT_EQ((*parts)[0].until, Seconds(5));
  EXPECT_EQ((*parts)[1].from, Milliseconds(1500));
  EXPECT_EQ((*parts)[1].until, absl::InfiniteDuration());
}

TEST(Stitch, NeedsABoundedListOfClipsAndRealTimes) {
  EXPECT_FALSE(ParseStitch({}).ok());
  EXPECT_FALSE(ParseStitch({{"from", "1"}, {"clip", "a"}}).ok());
  EXPECT_FALSE(ParseStitch(Fields(kMaxStitchedParts + 1, {"clip", "a"})).ok());
  for (const char* time : {"", "-1", "nan", "inf", "soon"}) {
    EXPECT_FALSE(ParseStitch({{"clip", "a"}, {"from", time}}).ok()) << time;
  }
}

TEST(StreamRequestBody, ReadsEveryField) {
  const auto order = ParseStreamRequest(
      R"({"clip": "é", "at": 0.291667, "until": 9, "speed": -4, "tag": "t",
          "keep_open": true, "events": true, "story": null})",
      Kind::kOpen);
  ASSERT_TRUE(order.ok()) << order.status();
  EXPECT_EQ(order->clip, "é");
  EXPECT_EQ(order->at, absl::Microseconds(291667));
  EXPECT_EQ(order->until, Seconds(9));
  EXPECT_EQ(order->speed, -4);
  EXPECT_EQ(order->tag, "t");
  EXPECT_TRUE(order->keep_open && order->events);
}

TEST(StreamRequestBody, ARefusalNamesItsCause) {
  const struct {
    Kind kind;
    const char* body;
    const char* cause;
  } cases[] = {
      {Kind::kOpen, "", "not valid JSON"},
      {Kind::kOpen, R"({"clip": "a")", "not valid JSON"},
      {Kind::kOpen, "[]", "not a JSON object"},
      {Kind::kOpen, "{}", "say what to play"},
      {Kind::kOpen, R"({"clip": 3})", R"("clip" must be a string)"},
      {Kind::kOpen, R"({"clip": "a", "at": "1"})", R"("at" must be a number)"},
      {Kind::kOpen, R"({"clip": "a", "at": -1})", R"("at" must be a number)"},
      {Kind::kOpen, R"({"clip": "a", "story": "b"})", "not both"},
      {Kind::kOpen, R"({"clip": "a", "events": 1})", "true or false"},
      {Kind::kOpen, R"({"clip": "a", "dwell": 0})", "seconds above 0"},
      {Kind::kOpen, R"({"clip": "a", "start": 1})", R"(unknown field "start")"},
      {Kind::kJump, R"({"story": "a"})", R"(unknown field "story")"},
      {Kind::kQueue, R"({"at": 1})", "say what to play"},
      {Kind::kSpeed, "{}", "give the speed"},
      {Kind::kSpeed, R"({"speed": -1})", R"("speed" must be)"},
      {Kind::kSpeed, R"({"speed": 2.5})", R"("speed" must be)"},
      {Kind::kSpeed, R"({"speed": 1e300})", R"("speed" must be)"},
  };
  for (const auto& [kind, body, cause] : cases) {
    const absl::Status status = ParseStreamRequest(body, kind).status();
    EXPECT_TRUE(absl::IsInvalidArgument(status)) << body;
    EXPECT_TRUE(absl::StrContains(status.message(), cause)) << status;
  }
}

TEST(StreamRequestBody, DeepNestingIsRefusedLikeAnyWrongType) {
  const std::string nested = std::string(8000, '[') + std::string(8000, ']');
  EXPECT_FALSE(
      ParseStreamRequest("{\"clip\":" + nested + "}", Kind::kOpen).ok());
}

TEST(StreamRequestBody, ADamagedBodyIsRefusedOrStillMakesSense) {
  std::mt19937 random(1);
  for (int round = 0; round < 3000; ++round) {
    std::string body = R"({"clip": "a", "at": 12.5, "speed": 16})";
    body[random() % body.size()] = "0-e\"{,9 \xff"[random() % 9];
    const auto order = ParseStreamRequest(body, Kind::kJump);
    if (!order.ok()) continue;
    ASSERT_GE(order->at.value_or(Seconds(-1)), absl::ZeroDuration()) << body;
    ASSERT_LE(std::abs(order->speed), 32) << body;
  }
}

TEST(Cors, AllowsTheListedSitesAndTheClustersOwnNodes) {
  const absl::StatusOr<Cors> cors =
      Cors::Allowing({"https://Example.com:443/"});
  ASSERT_TRUE(cors.ok());
  const std::vector<std::string> nodes = {"http://127.0.0.1:8080"};
  EXPECT_TRUE(cors->Allows("https://example.com", nodes));
  EXPECT_TRUE(cors->Allows("http://127.0.0.1:8080", nodes));
  EXPECT_TRUE(cors->Allows("http://localhost:8080", nodes));
  for (const char* other : {"http://example.com", "https://example.com.test",
                            "http://127.0.0.1:80", "null", ""}) {
    EXPECT_FALSE(cors->Allows(other, nodes)) << other;
  }
  EXPECT_TRUE(Cors::Allowing({"*"})->Allows("null", {}));
}

TEST(Cors, RefusesASettingThatCouldNeverMatch) {
  for (const char* origin :
       {"example.com", "https://*.example.com", "https://a.test/page", ""}) {
    EXPECT_FALSE(Cors::Allowing({origin}).ok()) << origin;
  }
}

}  // namespace
}  // namespace segue::http
