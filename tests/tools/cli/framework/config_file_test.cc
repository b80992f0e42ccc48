// Tests a server's configuration file and its advertised addresses.
#include "tools/cli/framework/config_file.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <random>

#include "absl/strings/str_cat.h"
#include "common/runtime/advertise.h"
#include "common/runtime/status.h"

namespace segue {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::StartsWith;

struct Server final : Command {
  Description Describe() override {
    return {.name = "server",
            .flags = {{"--name", &name},
                      {"-d,--disk", &disks},
                      {"--peers", &peers, "Parted by commas"},
                      {"--insecure", &insecure},
                      {"--max-viewers", &viewers},
                      {"--share", &share}}};
  }
  absl::Status Run() override { return absl::OkStatus(); }

  absl::Status Load(const std::string& text) {
    std::string colour;
    ASSIGN_OR_RETURN(
        file,
        ConfigFile::Parse(
            "f.yaml", text,
            {Describe(), {.name = "other", .flags = {{"--colour", &colour}}}},
            "video1"));
    file.ApplyTo(*this);
    return absl::OkStatus();
  }

  std::string name;
  std::vector<std::string> disks;
  std::string peers;
  bool insecure = false;
  int viewers = 0;
  double share = 0;
  ConfigFile file;
};

constexpr char kEverything[] = R"(all:
  name: shared
  colour: red
  max-viewers: 7
  share: 80%
server:
  name: on-${HOSTNAME}
  disk: [/a, /b]
  peers: [x:1, y:2]
  insecure: yes
other:
)";

TEST(ConfigFile, TypedFlagsWinOverTheSectionAndThatOverAll) {
  Server server;
  server.viewers = 9;
  server.MarkGiven("--max-viewers");
  ASSERT_EQ(server.Load(kEverything), absl::OkStatus());
  EXPECT_EQ(server.name, "on-video1");
  EXPECT_THAT(server.disks, ElementsAre("/a", "/b"));
  EXPECT_EQ(server.peers, "x:1,y:2");
  EXPECT_TRUE(server.insecure);
  EXPECT_EQ(server.viewers, 9);
  EXPECT_DOUBLE_EQ(server.share, 0.8);
}

TEST(ConfigFile, EachMistakeIsNamedWithItsLine) {
  for (const auto& [text, message] :
       {std::pair("all:\n  max_viewer: 1", "did you mean 'max-viewers'?"),
        {"all:\n  --name: a", "did you mean 'name'?"},
        {"all:\n  viewers: 1", "did you mean 'max-viewers'?"},
        {"all:\n  zebra-crossing: 1", "unknown key 'zebra-crossing'; the keys"},
        {"all:\nsrever:", "did you mean 'server'?"},
        {"server:\n  colour: red", "is a key of `other`"},
        {"other:\n  color: red", "did you mean 'colour'?"},
        {"all:\nname: a", "indent the key 'name'"},
        {"all:\n  name=a", "expected `key: value`"},
        {"all: {name: a,\n  name: b}", "given twice"},
        {"all:\n  name:", "no value"},
        {"all:\n  disk: []", "no value"},
        {"all:\n  name: [a, b]", "takes one value"},
        {"all:\n  name: ${HOME}", "only ${HOSTNAME}"},
        {"all:\n  name: \u201ca\u201d", "curly quote"},
        {"all:\n  insecure: perhaps", "not true or false"},
        {"all:\n  max-viewers: 99999999999", "not a whole number"},
        {"\nall:\u00a0\n  name: a", "no-break space"},
        {"# Settings\n,all:", "stray comma"},
        {"all:\n---\nserver:", "more follows"},
        {"all:\n\tname: a", "tabs"}}) {
    const std::string said(Server().Load(text).message());
    EXPECT_THAT(said, StartsWith("f.yaml: line 2: ")) << text;
    EXPECT_THAT(said, HasSubstr(message));
  }
}

TEST(ConfigFile, ALaterFailureIsTracedToTheLineThatItNames) {
  Server server;
  server.MarkGiven("--insecure");
  ASSERT_EQ(server.Load(kEverything), absl::OkStatus());
  for (const auto& [message, place] :
       {std::pair("--share is too much for --name", "f.yaml: line 5: "),
        {"/b: No such file", "f.yaml: line 8: "},
        {"'on-video1' is taken", "f.yaml: line 7: "},
        {"--insecure was typed", ""},
        {"--names is another flag, and /bin another path", ""}}) {
    EXPECT_EQ(server.file.AddLocation(UsageError(message)),
              UsageError(absl::StrCat(place, message)));
  }
}

TEST(ConfigFile, ADamagedFileIsRefusedOrSurvivesBeingWrittenAgain) {
  constexpr absl::string_view kMarks = " \n\t:-[]{},#'\"&*!|>?a1";
  int accepted = 0;
  for (int seed = 0; seed < 2000; ++seed) {
    std::mt19937 random(seed);
    std::string text = kEverything;
    for (int edits = 1 + seed % 3; edits > 0; --edits) {
      text[random() % text.size()] = kMarks[random() % kMarks.size()];
    }
    Server server;
    if (const absl::Status loaded = server.Load(text); !loaded.ok()) {
      EXPECT_THAT(std::string(loaded.message()), StartsWith("f.yaml: line "));
      continue;
    }
    ++accepted;
    Server again;
    const std::string written = FormatConfigSection(server.Describe());
    ASSERT_EQ(again.Load(written), absl::OkStatus()) << written;
    EXPECT_EQ(again.name, server.name) << text;
    EXPECT_EQ(again.disks, server.disks) << text;
  }
  EXPECT_GT(accepted, 50);
}

TEST(Advertising, AWildcardIsNeverGivenOut) {
  for (const std::string wildcard :
       {"0.0.0.0:7", "[::]:7", "0:7", "[0::0]:7"}) {
    EXPECT_EQ(AdvertisedAddress(wildcard, "", {"10.0.0.1"}).value(),
              "10.0.0.1:7");
    EXPECT_EQ(AdvertisedUrl("https://" + wildcard, "", "video1:9", {}).value(),
              "https://video1:7");
    EXPECT_THAT(AdvertisedAddress(wildcard, "", {"10.0.0.1", "10.1.0.1"})
                    .status()
                    .ToString(),
                HasSubstr("10.0.0.1, 10.1.0.1"));
    EXPECT_FALSE(AdvertisedAddress("10.0.0.1:7", wildcard).ok());
    EXPECT_FALSE(AdvertisedUrl("http://a:7", "http://" + wildcard, "").ok());
  }
  EXPECT_EQ(AdvertisedAddress("0.0.0.0:7", "", {}).value(), "127.0.0.1:7");
}

TEST(Advertising, AHostKeepsThePortUnlessItHasItsOwn) {
  EXPECT_EQ(AdvertisedAddress("10.0.0.1:7", "").value(), "10.0.0.1:7");
  EXPECT_EQ(AdvertisedAddress("10.0.0.1:7", "video1").value(), "video1:7");
  EXPECT_EQ(AdvertisedAddress("[::]:7", "[fd00::1]").value(), "[fd00::1]:7");
  EXPECT_EQ(AdvertisedAddress("[::]:7", "[fd00::1]:9").value(), "[fd00::1]:9");
  for (const char* slip : {"fd00::1", "http://video1", "a b", "video1:x"}) {
    EXPECT_FALSE(AdvertisedAddress("[::]:7", slip).ok()) << slip;
  }
  EXPECT_EQ(AdvertisedUrl("http://a:7", "https://b/video/", "").value(),
            "https://b/video");
  for (const char* bad : {"https://b//", "https://b/v?x", "https:///v"}) {
    EXPECT_FALSE(AdvertisedUrl("http://a:7", bad, "").ok()) << bad;
  }
}

}  // namespace
}  // namespace segue
