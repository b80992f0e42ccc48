#include "common/http/conditions.h"

#include <gtest/gtest.h>

#include <random>
#include <string>
#include <utility>

#include "absl/strings/str_cat.h"

namespace segue::http {
namespace {

constexpr char kModified[] = "Sun, 06 Nov 1994 08:49:37 GMT";
constexpr char kEarlier[] = "Sun, 06 Nov 1994 08:49:36 GMT";
constexpr char kLater[] = "Sun, 06 Nov 1994 08:49:38 GMT";

Selection Ask(Fields headers, int64_t bytes = 100) {
  return Select({.method = "GET", .headers = std::move(headers)},
                {.content_type = "video/mp4",
                 .bytes = bytes,
                 .etag = "abc",
                 .modified = absl::FromUnixMillis(784111777500)});
}

std::string HeaderOf(const Selection& selection, const std::string& name) {
  return Request{.headers = selection.head.headers}.Header(name).value_or("");
}

std::string RangeFor(const std::string& range) {
  const Selection selection = Ask({{"range", range}});
  return absl::StrCat(selection.head.status, " ",
                      HeaderOf(selection, "Content-Range"));
}

int StatusFor(Fields headers) { return Ask(std::move(headers)).head.status; }

TEST(Ranges, NoRangeSelectsTheWholeWithItsValidators) {
  const Selection whole = Ask({});
  EXPECT_EQ(whole.head.status, 200);
  EXPECT_EQ(whole.length, 100);
  EXPECT_EQ(HeaderOf(whole, "ETag"), "\"abc\"");
  EXPECT_EQ(HeaderOf(whole, "Last-Modified"), kModified);
  EXPECT_EQ(HeaderOf(whole, "Accept-Ranges"), "bytes");
}

TEST(Ranges, EveryFormOfSingleRangeIsServed) {
  EXPECT_EQ(RangeFor("bytes=0-0"), "206 bytes 0-0/100");
  EXPECT_EQ(RangeFor("bytes=10-19"), "206 bytes 10-19/100");
  EXPECT_EQ(RangeFor("bytes=99-"), "206 bytes 99-99/100");
  EXPECT_EQ(RangeFor("bytes=-10"), "206 bytes 90-99/100");
  EXPECT_EQ(RangeFor("BYTES= 007-8 ,"), "206 bytes 7-8/100");
}

TEST(Ranges, AnEndPastTheLastByteIsCutThere) {
  EXPECT_EQ(RangeFor("bytes=90-100"), "206 bytes 90-99/100");
  EXPECT_EQ(RangeFor("bytes=-101"), "206 bytes 0-99/100");
  EXPECT_EQ(RangeFor("bytes=1-99999999999999999999999"), "206 bytes 1-99/100");
}

TEST(Ranges, ARangeWithNoBytesIsRefusedWithTheSize) {
  for (const char* range : {"100-", "100-200", "-0", "5-2", "", "-", "a-b",
                            "+1-2", "1-2-3", "99999999999999999999999-"}) {
    EXPECT_EQ(RangeFor(absl::StrCat("bytes=", range)), "416 bytes */100")
        << range;
  }
}

TEST(Ranges, SeveralRangesOrAnotherUnitGetTheWhole) {
  EXPECT_EQ(RangeFor("bytes=0-1,5-6"), "200 ");
  EXPECT_EQ(RangeFor("seconds=0-1"), "200 ");
}

TEST(Ranges, WhateverIsAskedTheSelectionLiesWithinTheResource) {
  std::mt19937 random(1);
  const std::string parts[] = {"-", "-",  "-",  ",",
                               " ", "0",  "1",  "7",
                               "x", "42", "99", "9223372036854775807"};
  int partial = 0;
  for (int round = 0; round < 20000; ++round) {
    std::string range = "bytes=";
    for (int i = random() % 5; i > 0; --i) {
      range += parts[random() % std::size(parts)];
    }
    const int64_t bytes = random() % 120;
    const Selection selection = Ask({{"Range", range}}, bytes);
    if (!selection.has_content()) continue;
    ASSERT_GE(selection.offset, 0) << range;
    ASSERT_LE(selection.offset + selection.length, bytes) << range;
    if (selection.head.status != 206) continue;
    ++partial;
    ASSERT_GT(selection.length, 0) << range;
    ASSERT_EQ(
        HeaderOf(selection, "Content-Range"),
        absl::StrCat("bytes ", selection.offset, "-",
                     selection.offset + selection.length - 1, "/", bytes));
  }
  EXPECT_GT(partial, 1000);
}

TEST(Conditions, ACopyThatIsCurrentIsNotSentAgain) {
  for (const char* tags : {"\"abc\"", "W/\"abc\"", "\"x\", \"abc\"", "*"}) {
    EXPECT_EQ(StatusFor({{"If-None-Match", tags}}), 304) << tags;
  }
  EXPECT_EQ(StatusFor({{"If-None-Match", "\"x\""}}), 200);
  EXPECT_EQ(StatusFor({{"If-None-Match", "*"}, {"Range", "bytes=500-"}}), 304);
}

TEST(Conditions, DatesAreComparedToTheSecondInAllThreeForms) {
  for (const char* date : {kModified, kLater, "Sunday, 06-Nov-94 08:49:37 GMT",
                           "Sun Nov  6 08:49:37 1994"}) {
    EXPECT_EQ(StatusFor({{"If-Modified-Since", date}}), 304) << date;
  }
  EXPECT_EQ(StatusFor({{"If-Modified-Since", kEarlier}}), 200);
  EXPECT_EQ(StatusFor({{"If-Modified-Since", "yesterday"}}), 200);
}

TEST(Conditions, DatesBeyondTheCalendarAreIgnored) {
  for (const char* date : {"infinite-past", "infinite-future",
                           "Sun, 06 Nov 292277026595 08:49:37 GMT",
                           "Sun, 06 Nov -292277022656 08:49:37 GMT"}) {
    EXPECT_EQ(StatusFor({{"If-Modified-Since", date}}), 200) << date;
    EXPECT_EQ(StatusFor({{"If-Unmodified-Since", date}}), 200) << date;
  }
}

TEST(Conditions, AChangedResourceFailsThePrecondition) {
  EXPECT_EQ(StatusFor({{"If-Match", "\"abc\""}}), 200);
  EXPECT_EQ(StatusFor({{"If-Match", "\"x\""}}), 412);
  EXPECT_EQ(StatusFor({{"If-Match", "W/\"abc\""}}), 412);
  EXPECT_EQ(StatusFor({{"If-Unmodified-Since", kModified}}), 200);
  EXPECT_EQ(StatusFor({{"If-Unmodified-Since", kEarlier}}), 412);
}

TEST(Conditions, ATagOutranksADate) {
  EXPECT_EQ(
      StatusFor({{"If-None-Match", "\"x\""}, {"If-Modified-Since", kLater}}),
      200);
  EXPECT_EQ(StatusFor({{"If-Match", "*"}, {"If-Unmodified-Since", kEarlier}}),
            200);
}

TEST(Conditions, ARangeOfAnotherVersionGetsTheWhole) {
  const auto resume = [](const char* version) {
    return StatusFor({{"Range", "bytes=50-"}, {"If-Range", version}});
  };
  EXPECT_EQ(resume("\"abc\""), 206);
  EXPECT_EQ(resume(kModified), 206);
  EXPECT_EQ(resume("\"x\""), 200);
  EXPECT_EQ(resume("W/\"abc\""), 200);
  EXPECT_EQ(resume(kLater), 200);
}

}  // namespace
}  // namespace segue::http
