// Units and text files, as people write them.
#include <gtest/gtest.h>

#include <random>

#include "common/runtime/text_file.h"
#include "common/runtime/units.h"
#include "tests/common/runtime/input_helpers.h"

namespace segue {
namespace {

using Cells = std::vector<std::string>;

TEST(Units, SizesAreDecimalOrBinaryAsWritten) {
  for (const auto& [text, bytes] : std::vector<std::pair<const char*, int64_t>>{
           {"4096", 4096},
           {"4 GB", 4'000'000'000},
           {"4gb", 4'000'000'000},
           {"256KiB", 262144},
           {"256k", 262144},
           {"1,5 MB", 1'500'000},
           {"1,048,576 bytes", 1048576},
           {"1.234,5kB", 1'234'500},
           {"2\u00a0TB", 2'000'000'000'000},
           {"1e6", 1'000'000},
           {"8 Mbit", 1'000'000}}) {
    EXPECT_EQ(ParseBytes(text).value_or(-1), bytes) << text;
  }
}

TEST(Units, RatesTellBitsFromBytes) {
  for (const auto& [text, rate] :
       std::vector<std::pair<const char*, double>>{{"1.5Mbps", 187500},
                                                   {"1,5 mbps", 187500},
                                                   {"1500 kb/s", 187500},
                                                   {"1.5 Mbit/s", 187500},
                                                   {"1.5Mbits/sec", 187500},
                                                   {"200KiB/s", 204800},
                                                   {"14 MB/s", 14e6},
                                                   {"14MBps", 14e6},
                                                   {"100 B/s", 100}}) {
    EXPECT_EQ(ParseBytesPerSecond(text).value_or(-1), rate) << text;
  }
}

TEST(Units, TimesTakeClocksAndUnits) {
  for (const auto& [text, ms] :
       std::vector<std::pair<const char*, int>>{{"12.5", 12500},
                                                {"12,5", 12500},
                                                {"0,250", 250},
                                                {"250ms", 250},
                                                {"1:02:03.5", 3723500},
                                                {"00:01:02,500", 62500},
                                                {"90:00", 5400000},
                                                {"2 min", 120000},
                                                {"1h30m", 5400000},
                                                {" 0 ", 0}}) {
    EXPECT_EQ(ParseTime(text).value_or(absl::Hours(-1)), absl::Milliseconds(ms))
        << text;
  }
}

TEST(Units, WhatHasTwoReadingsOrNoneIsRefused) {
  EXPECT_TRUE(Refuses(ParseBytes("1,500 MB"), "1500 or 1.500"));
  EXPECT_TRUE(Refuses(ParseBytesPerSecond("8mb/s"), "bits or bytes"));
  EXPECT_TRUE(Refuses(ParseBytesPerSecond("1500000"), "not a rate"));
  EXPECT_TRUE(Refuses(ParseBytesPerSecond("4 MB"), "not a rate"));
  EXPECT_TRUE(Refuses(ParseBytesPerSecond("0Mbps"), "above zero"));
  EXPECT_TRUE(Refuses(ParseBytes("-1GB"), "negative"));
  EXPECT_TRUE(Refuses(ParseBytes("1e30"), "too large"));
  EXPECT_TRUE(Refuses(ParseNumber("1.2.3"), "misplaced"));
  for (const char* text :
       {"", "nan", "inf", "1:75", "1:2:3:4", "1m30", "5 parsecs", "1:-2"}) {
    EXPECT_FALSE(ParseTime(text).ok()) << text;
  }
}

TEST(Units, WhatIsPrintedReadsBackWithinItsDigits) {
  EXPECT_EQ(FormatBytes(262144), "256 KiB");
  EXPECT_EQ(FormatRate(187500), "1.5 Mb/s");
  std::mt19937_64 random(1);
  for (int i = 0; i < 2000; ++i) {
    const auto value =
        static_cast<int64_t>(random() >> (14 + random() % 50)) + 1;
    EXPECT_NEAR(ParseBytes(FormatBytes(value)).value(), value, value * 0.005);
    EXPECT_NEAR(ParseBytesPerSecond(FormatRate(value)).value(), value,
                value * 0.005);
  }
}

TEST(TextFile, EveryUnicodeFormGivesTheSameText) {
  const std::string windows = "a,b\r\nc,d\r\n";
  for (const std::string& bytes :
       {windows, "\xef\xbb\xbf" + windows, std::string("a,b\rc,d\r"),
        Utf16(windows, true, true), Utf16(windows, false, true),
        Utf16(windows, true, false), Utf16(windows, false, false)}) {
    EXPECT_EQ(DecodeText(bytes).value_or(""), "a,b\nc,d\n");
  }
}

TEST(TextFile, OtherFilesAreRefusedWithTheCause) {
  EXPECT_TRUE(Refuses(DecodeText("one\ncaf\xe9\n"), "line 2"));
  EXPECT_TRUE(Refuses(DecodeText("PK\x03\x04 a workbook"), "not a text file"));
  EXPECT_TRUE(
      Refuses(ReadTextFile("/no/such/file"), "/no/such/file: No such file"));
  EXPECT_TRUE(Refuses(ReadTextFile(testing::TempDir()), "directory"));
  EXPECT_TRUE(Refuses(ReadTextFile("/dev/zero"), "larger than"));
}

TEST(Csv, FindsTheSeparatorAndKeepsLineNumbers) {
  for (const char* text :
       {"at,clip\n\n\"1,5\" , \"a \"\"b\"\"\"\n,,\n",
        "at;clip;\n;;\n1,5;a \"b\";\n", "at\tclip\n\n1,5\ta \"b\"",
        "sep=|\nat|clip\n1,5|a \"b\"\n"}) {
    const std::vector<CsvRow> rows = ParseCsv(text).value();
    ASSERT_EQ(rows.size(), 2) << text;
    EXPECT_EQ(rows[0].cells, (Cells{"at", "clip"}));
    EXPECT_EQ(rows[1].cells, (Cells{"1,5", "a \"b\""}));
    EXPECT_EQ(rows[1].line, 3);
  }
  EXPECT_TRUE(Refuses(ParseCsv("a\n\"b\nc"), "line 2"));
}

}  // namespace
}  // namespace segue
