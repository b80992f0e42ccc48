#include "common/runtime/log.h"

#include <gtest/gtest.h>

#include <limits>
#include <nlohmann/json.hpp>
#include <random>

#include "absl/strings/match.h"
#include "absl/strings/str_split.h"
#include "absl/time/clock.h"

namespace segue {
namespace {

class Log : public testing::Test {
 protected:
  ~Log() override {
    EXPECT_TRUE(SetLogFormat("text").ok() && SetLogLevel("info").ok());
  }

  static std::vector<std::string> LinesOf(const std::function<void()>& work) {
    testing::internal::CaptureStderr();
    work();
    return absl::StrSplit(testing::internal::GetCapturedStderr(), '\n',
                          absl::SkipEmpty());
  }
};

TEST_F(Log, WritesPairsAndQuotesWhatNeedsIt) {
  const auto lines = LinesOf([] {
    LogWarning("disk failed", {{"disk", 3}, {"cause", "a \"b\"\nlevel=info"}});
  });
  ASSERT_EQ(lines.size(), 1);
  EXPECT_TRUE(absl::EndsWith(
      lines[0],
      R"(Z level=warning event="disk failed" disk=3 cause="a \"b\"\nlevel=info")"))
      << lines[0];
}

TEST_F(Log, WritesOneJsonObjectWhateverTheValues) {
  ASSERT_TRUE(SetLogFormat("json").ok());
  std::mt19937 random(1);
  for (int round = 0; round < 40; ++round) {
    std::string bytes(random() % 40, 0);
    for (char& byte : bytes) byte = static_cast<char>(random());
    const auto lines = LinesOf([&] {
      LogError("odd", {{"bytes", bytes},
                       {"count", round},
                       {"name", "12"},
                       {"far", std::numeric_limits<double>::infinity()}});
    });
    ASSERT_EQ(lines.size(), 1);
    const auto json = nlohmann::json::parse(lines[0]);
    EXPECT_EQ(json["level"], "error");
    EXPECT_EQ(json["event"], "odd");
    EXPECT_EQ(json["count"], round);
    EXPECT_EQ(json["name"], "12");
  }
}

TEST_F(Log, LeavesOutWhatIsBelowTheLevelButCountsWarnings) {
  ASSERT_TRUE(SetLogLevel("error").ok());
  EXPECT_FALSE(SetLogLevel("loud").ok());
  const int64_t before = WarningsLogged();
  const auto lines = LinesOf([] {
    LogInfo("a");
    LogWarning("b");
    LogError("c");
  });
  ASSERT_EQ(lines.size(), 1);
  EXPECT_TRUE(absl::EndsWith(lines[0], "event=c"));
  EXPECT_EQ(WarningsLogged() - before, 2);
}

TEST_F(Log, CutsAFloodShortAndSaysByHowMuch) {
  const auto flood = LinesOf([] {
    for (int i = 0; i < 1000; ++i) LogWarning("flood");
    LogInfo("other");
  });
  EXPECT_LT(flood.size(), 100);
  EXPECT_TRUE(absl::EndsWith(flood.back(), "event=other"));
  std::vector<std::string> next;
  while ((next = LinesOf([] { LogWarning("flood"); })).empty()) {
    absl::SleepFor(absl::Milliseconds(50));
  }
  EXPECT_TRUE(absl::StrContains(next[0], " left_out=")) << next[0];
}

}  // namespace
}  // namespace segue
