#include "tools/packager/ladder.h"

#include <random>

#include "absl/strings/str_join.h"
#include "common/model/clip_summary.h"
#include "gmock/gmock.h"
#include "gtest/gtest.h"

namespace segue::packager {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;

std::string Names(const std::vector<Rung>& rungs) {
  return absl::StrJoin(rungs, ",", [](std::string* out, const Rung& rung) {
    *out += rung.Name();
  });
}

std::string Plan(absl::string_view text, const Rung& source,
                 std::vector<std::string>&& notices = {}) {
  return Names(PlanLadder(ParseLadder(text).value(), source, notices));
}

TEST(Ladder, TakesTheUsualSpellings) {
  EXPECT_EQ(
      Names(ParseLadder(" 720P : 1.5m, 480:900K,360p ,240p:300 kb/s,144p:90000")
                ->rungs),
      "720p:1.5M,480p:900k,360p,240p:300k,144p:90k");
  EXPECT_TRUE(ParseLadder("AUTO")->automatic);
  EXPECT_TRUE(ParseLadder("none")->empty());
}

TEST(Ladder, NamesWhatIsWrong) {
  for (const auto& [text, error] :
       std::vector<std::pair<std::string, std::string>>{
           {"", "give auto, none, or a list"},
           {"720p 360p", "'720p 360p' is not a rendition"},
           {"720p:fast", "such as 800k"},
           {"720p:", "such as 800k"},
           {"720p:800", "from 10k to 500M"},
           {"720p:nan", "from 10k to 500M"},
           {"361p", "even height"},
           {"360p,360", "listed twice"},
           {"20,22,24,26,28,30,32,34,36", "at most 8"}}) {
    EXPECT_THAT(std::string(ParseLadder(text).status().message()),
                HasSubstr(error))
        << text;
  }
}

TEST(Ladder, AutomaticOnesHalveTheRate) {
  EXPECT_EQ(Plan("auto", {360, 2'000'000}), "360p:1M,240p:500k,144p:250k");
  EXPECT_EQ(Plan("auto", {1080, 8'000'000}),
            "1080p:4M,720p:2M,480p:1M,360p:500k,240p:250k");
  EXPECT_EQ(Plan("auto", {90, 400'000}), "90p:200k");
  EXPECT_EQ(Plan("auto", {90, 50'000}), "");
}

TEST(Ladder, LeavesOutWhatIsNotBelowTheSource) {
  std::vector<std::string> notices;
  EXPECT_EQ(
      Names(PlanLadder(*ParseLadder("240p,720p:1M,360p:3M,360p:1M,300p:100k"),
                       {360, 2'000'000}, notices)),
      "360p:1M,240p:500k");
  EXPECT_THAT(
      notices,
      ElementsAre(HasSubstr("720p:1M, as the video is only 360p:2M"),
                  HasSubstr("360p:3M"), HasSubstr("taller but slower")));
}

TEST(Ladder, AnyTextGivesAnErrorOrFallingRungs) {
  const std::vector<std::string> entries = {
      "auto",    "360p",  "720P:3M",  "144:1e5", "240p:0.3m",
      "90p:20k", "1080p", "480p:1M",  "360p:1M", "2160p:9M",
      "16",      "-2p",   "360p:inf", ":",       ""};
  std::mt19937 random(1);
  int planned = 0;
  for (int i = 0; i < 5000; ++i) {
    std::vector<std::string> list(1 + random() % 4);
    for (std::string& entry : list) entry = entries[random() % entries.size()];
    const auto request = ParseLadder(absl::StrJoin(list, ","));
    if (!request.ok()) continue;
    Rung above{static_cast<int>(2 + random() % 2500),
               static_cast<int64_t>(1 + random() % (1000 << random() % 18))};
    std::vector<std::string> notices;
    const std::vector<Rung> rungs = PlanLadder(*request, above, notices);
    ASSERT_LE(std::ssize(rungs), kMaxLowerRenditions);
    ASSERT_FALSE(rungs.empty() && notices.empty());
    for (const Rung& rung : rungs) {
      ASSERT_LE(rung.height, above.height);
      ASSERT_LT(rung.bits_per_second, above.bits_per_second);
      above = rung;
      ++planned;
    }
  }
  EXPECT_GT(planned, 500);
}

}  // namespace
}  // namespace segue::packager
