// The latency meter must be able to see each thing that it reports.
#include <gtest/gtest.h>

#include <random>
#include <sstream>

#include "absl/strings/str_cat.h"
#include "common/runtime/crc32c.h"
#include "tools/bench/jump_script.h"
#include "tools/bench/latency_meter.h"
#include "tools/cli/admin/backup_file.h"

namespace segue {
namespace {

// Four blocks of one second: "aaaa", "bbbb" and so on.
class Meter : public testing::Test {
 protected:
  Meter() {
    meter_.OnRequest(1, At(0));
    Start(1, 0);
    Send(0, "aaaa", 0, 100);
  }

  static BenchClip MakeClip() {
    v1::ClipIndex index;
    for (char letter : {'a', 'b', 'c', 'd'}) {
      index.add_fragment_bytes(4);
      index.add_fragment_duration_us(1'000'000);
      index.add_fragment_keyframe_bytes(1);
      index.add_block_crc32c(Crc32c(std::string(4, letter)));
    }
    return {"clip", 4, *ClipIndex::FromProto(index)};
  }
  static absl::Time At(int milliseconds) {
    return absl::FromUnixMillis(milliseconds);
  }

  void Start(uint64_t request, int64_t block) {
    meter_.OnStart(request, clip_, absl::Seconds(block), false);
  }
  void Send(int64_t offset, absl::string_view bytes, int64_t play_ms,
            int now_ms) {
    meter_.OnPlayable(absl::Milliseconds(play_ms),
                      absl::Milliseconds(250) * (offset + std::ssize(bytes)),
                      At(now_ms));
    meter_.OnData(offset, absl::Cord(bytes), At(now_ms));
  }

  const BenchClip clip_ = MakeClip();
  ViewerStats stats_;
  LatencyMeter meter_{[this]() -> auto& {return stats_;
}, /*strict=*/false
};  // namespace
};  // namespace segue

TEST_F(Meter, CountsABlockThatComesAfterItsPlayTime) {
  Send(4, "bbbb", 1000, 1100);
  EXPECT_EQ(stats_.stalls, 0);
  Send(8, "cccc", 2000, 2101);
  EXPECT_EQ(stats_.stalls, 1);
}

TEST_F(Meter, CountsABlockThatNeverComes) {
  meter_.OnEnd(absl::OkStatus(), At(1200));
  EXPECT_EQ(stats_.stalls, 1);
}

TEST_F(Meter, CountsChangedAndSkippedBytes) {
  Send(4, "bbbx", 1000, 200);
  EXPECT_EQ(stats_.corrupt_blocks, 1);
  Send(12, "dddd", 2000, 300);
  EXPECT_EQ(stats_.corrupt_blocks, 2);
}

TEST_F(Meter, TimesAJumpToItsWholeFirstBlock) {
  meter_.OnRequest(2, At(200));
  Send(4, "bbbb", 1000, 210);
  Start(2, 3);
  Send(12, "dd", 0, 250);
  Send(14, "dd", 500, 290);
  EXPECT_EQ(stats_.jump_latency, std::vector{absl::Milliseconds(90)});
  EXPECT_EQ(stats_.corrupt_blocks, 0);
}

TEST_F(Meter, NeverDropsAJump) {
  for (int request : {2, 3, 4, 5}) meter_.OnRequest(request, At(100 * request));
  meter_.OnRefused(2, absl::ResourceExhaustedError("full"), At(510));
  meter_.OnRefused(3, absl::AbortedError("overtaken"), At(510));
  Start(4, 1);
  Send(4, "bbbb", 0, 600);
  meter_.OnEnd(absl::OkStatus(), At(700));
  EXPECT_EQ(stats_.jump_latency,
            (std::vector{kJumpTimeout, absl::Milliseconds(300),
                         absl::Milliseconds(200), kJumpTimeout}));
}

TEST(JumpScript, ReadsTheSameJumpsWhateverTheColumnOrder) {
  for (int seed = 0; seed < 50; ++seed) {
    std::mt19937 random(seed);
    std::vector<std::pair<std::string, std::string>> columns = {
        {"Time", "1:02.5"},
        {"viewer", "ann"},
        {"CLIP", "\"a, b\""},
        {"at", "250ms"}};
    std::shuffle(columns.begin(), columns.end(), random);
    const char* separator = std::array{",", ";", "\t"}[seed % 3];
    std::string header;
    std::string row;
    for (const auto& [name, value] : columns) {
      absl::StrAppend(&header, header.empty() ? "" : separator, name);
      absl::StrAppend(&row, row.empty() ? "" : separator, value);
    }
    const auto jumps =
        ParseJumpScript(absl::StrCat("A title\n\n", header, "\n", row));
    ASSERT_TRUE(jumps.ok()) << header << ": " << jumps.status();
    EXPECT_EQ(jumps->at(0).time, absl::Seconds(62.5));
    EXPECT_EQ(jumps->at(0).clip, "a, b");
    EXPECT_EQ(jumps->at(0).at, absl::Milliseconds(250));
  }
}

TEST(JumpScript, PassesOverAnExtraColumnAndNamesAMissingOne) {
  std::vector<std::string> notices;
  const auto script = ParseJumpScript(
      "time,Remarks,clip\n1,the best bit,sea\n2,,wood",
      [&](const std::string& notice) { notices.push_back(notice); });
  ASSERT_TRUE(script.ok()) << script.status();
  EXPECT_EQ(script->back().clip, "wood");
  ASSERT_EQ(notices.size(), 1);
  EXPECT_TRUE(notices[0].starts_with("the column 'remarks'")) << notices[0];
  EXPECT_EQ(ParseJumpScript("Time,at\n1,2").status().message(),
            "line 1: the header has no column 'clip'");
  EXPECT_EQ(ParseJumpScript("when,clip\n1,a").status().message(),
            "line 1: the header has no column 'time'");
}

TEST(JumpScript, NamesTheLineOfAMistake) {
  for (const char* text : {"1,a,0\nsoon,a,0", "1,a,0\n2,,0", "1,a,0\n2,a,0,5",
                           "title\ntime,at\n1,2"}) {
    EXPECT_TRUE(std::string(ParseJumpScript(text).status().message())
                    .starts_with("line 2"))
        << text;
  }
}

// Reads every part, and returns the number of records in them.
absl::StatusOr<int> CountRecords(const std::string& bytes) {
  std::istringstream file(bytes);
  BackupReader reader(file);
  for (int records = 0;;) {
    const absl::StatusOr<BackupPart> part = reader.Next();
    if (!part.ok()) return part.status();
    records += part->contents.records_size();
    if (part->last) return records;
  }
}

TEST(BackupFile, RefusesEveryTruncationAndANewerVersion) {
  v1::CatalogBackup backup;
  backup.add_records()->set_key("clip/1");
  backup.add_records()->set_key("clip/2");
  BackupEncoder encoder;
  std::string file = encoder.Encode({backup, /*last=*/false});
  file += encoder.Encode({backup, /*last=*/true});
  EXPECT_EQ(CountRecords(file).value_or(0), 4);
  for (size_t length = 0; length < file.size(); ++length) {
    EXPECT_FALSE(CountRecords(file.substr(0, length)).ok()) << length;
  }
  file[file.find('2')] = '3';
  EXPECT_TRUE(absl::IsFailedPrecondition(CountRecords(file).status()));
}

}  // namespace
}  // namespace segue
