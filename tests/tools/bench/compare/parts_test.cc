#include <fcntl.h>
#include <gtest/gtest.h>

#include <filesystem>
#include <random>
#include <thread>

#include "common/mp4/bytes.h"
#include "common/runtime/event_loop.h"
#include "common/runtime/file.h"
#include "tools/bench/compare/block_tracker.h"
#include "tools/bench/compare/box_splitter.h"
#include "tools/bench/compare/clips.h"
#include "tools/bench/compare/disk_file_system.h"
#include "tools/bench/compare/library_size.h"
#include "tools/bench/compare/read_size.h"

namespace segue::compare {
namespace {

using absl::Milliseconds;
using Times = std::vector<absl::Duration>;

absl::Time At(int ms) { return absl::UnixEpoch() + Milliseconds(ms); }

TEST(DiskTimeline, QueuesReadsAndPositionsForEach) {
  DiskTimeline disk({});
  EXPECT_EQ(disk.Read(1, 0, kBlockBytes, At(0)).ends, At(64));
  EXPECT_EQ(disk.Read(1, 0, kBlockBytes, At(1)).ends, At(128));
  EXPECT_EQ(disk.Read(2, kBlockBytes, kBlockBytes, At(500)).ends, At(564));
}

TEST(DiskTimeline, ChargesASlicedReadOneSeekUnlessAnotherCutsIn) {
  constexpr int64_t kHalf = kBlockBytes / 2;
  DiskTimeline disk({});
  disk.Read(1, 0, kHalf, At(0));
  EXPECT_EQ(disk.Read(1, kHalf, kHalf, At(0)).ends, At(64));

  disk.Read(1, 0, kHalf, At(1000));
  disk.Read(1, 9 * kBlockBytes, kBlockBytes, At(1000));
  EXPECT_EQ(disk.Read(1, kHalf, kHalf, At(1000)).ends, At(1000 + 2 * 64 + 14));
}

TEST(DiskTimeline, MakesUpForItsOwnLatenessButNotTheServers) {
  DiskTimeline disk({});
  disk.Read(1, 0, kBlockBytes, At(0));
  disk.SetLateness(Milliseconds(2));
  EXPECT_EQ(disk.Read(1, kBlockBytes, kBlockBytes, At(64 + 2 + 1)).ends,
            At(64 + 1 + 50));
  EXPECT_EQ(disk.Read(1, 0, kBlockBytes, At(500)).ends, At(564));
}

TEST(DiskTimeline, LetsNoReadCutInBetweenThePiecesOfALongOne) {
  constexpr int64_t kUnit = 2 * kFusePieceBytes;
  // An unaligned buffer makes the first piece a little short.
  for (int64_t piece : {kFusePieceBytes, kFusePieceBytes - 16}) {
    DiskTimeline disk({.unit_bytes = kUnit});
    const absl::Time answered = disk.Read(1, 0, piece, At(0)).ends;
    // This reader asks for the same bytes as the next piece, but too soon.
    const DiskTimeline::Service other = disk.Read(1, piece, 4096, At(1));
    const DiskTimeline::Service rest =
        disk.Read(1, piece, kUnit - piece, answered + Milliseconds(1));
    EXPECT_FALSE(rest.seeks);
    EXPECT_LT(absl::AbsDuration(rest.ends - At(14 + 8 * 50)),
              absl::Microseconds(1));
    EXPECT_TRUE(other.seeks);
    EXPECT_EQ(other.begins, rest.ends);
  }
}

TEST(DiskTimeline, TakesTheModelsMeanTimeForRandomReads) {
  const DiskModel hdd = LoadDiskModel("hdd").value();
  DiskTimeline disk({.model = hdd});
  std::mt19937 random(1);
  constexpr int kReads = 5000;
  constexpr int64_t kUnit = 4 << 20;
  absl::Time end;
  for (int read = 0; read < kReads; ++read) {
    const auto unit = static_cast<int64_t>(random() % 4096);
    end = disk.Read(1, unit * kUnit, kUnit, At(0)).ends;
  }
  EXPECT_NEAR(absl::FDivDuration(end - At(0), kReads * hdd.MeanReadTime(kUnit)),
              1, 0.03);
}

TEST(DiskTimeline, ReadsAheadForTwoMillisecondsOnAModelledDrive) {
  DiskTimeline disk({.model = LoadDiskModel("hdd").value()});
  const absl::Time first = disk.Read(1, 0, kBlockBytes, At(0)).ends;
  const DiskTimeline::Service second =
      disk.Read(1, kBlockBytes, kBlockBytes, first + Milliseconds(2));
  EXPECT_EQ(second.begins, first);
  EXPECT_EQ(
      disk.Read(1, 2 * kBlockBytes, kBlockBytes, second.ends + Milliseconds(5))
          .begins,
      second.ends + Milliseconds(3));
}

TEST(ReadSize, EndsARangeWithItsUnitUnlessItIsAShortFirstOne) {
  const std::vector<ReadSize> sizes =
      ParseReadSizes("1MiB,1MiB:512KiB").value();
  EXPECT_EQ(sizes[0].RangeEnd(5 * kBlockBytes, true), 8 * kBlockBytes);
  EXPECT_EQ(sizes[1].RangeEnd(5 * kBlockBytes, true), 7 * kBlockBytes);
  EXPECT_EQ(sizes[1].RangeEnd(7 * kBlockBytes, true), 8 * kBlockBytes);
  EXPECT_EQ(sizes[1].RangeEnd(8 * kBlockBytes, false), 12 * kBlockBytes);
  EXPECT_EQ(sizes[1].Name(), "1MiB:512KiB");
  for (const char* bad : {"", "3MiB", "64KiB", "4MiB:", "4MiB:1MiB", "4MiB:0",
                          "256KiB:256KiB", "1MiB,1024KiB"}) {
    EXPECT_FALSE(ParseReadSizes(bad).ok()) << bad;
  }
}

TEST(LibrarySize, GivesEachClipEightUnitsWithinTheMemory) {
  constexpr int64_t kUnit = 4 << 20;
  EXPECT_EQ(ChooseLibrarySize(16, kBlockBytes, kBlockBytes, 5)->blocks_per_clip,
            64);
  EXPECT_EQ(ChooseLibrarySize(4, kUnit, kBlockBytes, 2)->blocks_per_clip, 128);
  EXPECT_EQ(ChooseLibrarySize(4, kUnit, kUnit, 2)->clips, 16);
  EXPECT_EQ(ChooseLibrarySize(4, kUnit, kUnit, 11)->clips, 4);
  EXPECT_FALSE(ChooseLibrarySize(64, kUnit, kUnit, 5).ok());
}

TEST(DiskFileSystem, MakesEveryReadOfTheSameBytesWaitForItsDisk) {
  const std::string path = testing::TempDir() + "disks";
  auto mounted = DiskFileSystem::Mount(path, 2, {});
  ASSERT_TRUE(mounted.ok()) << mounted.status();
  DiskFileSystem& disks = **mounted;
  const std::string block = ReadBlocks(3, 5);
  const std::string name = disks.Folder(1) + "/file";
  ASSERT_TRUE(File::Open(name, O_WRONLY | O_CREAT)->WriteAt(0, block).ok());
  EXPECT_TRUE(std::filesystem::is_empty(disks.Folder(0)));

  const absl::Time start = MonotonicNow();
  {
    const auto read = [&] {
      std::string bytes(kBlockBytes, '\0');
      EXPECT_TRUE(
          File::Open(name, O_RDONLY)->ReadAt(0, absl::MakeSpan(bytes)).ok());
      EXPECT_TRUE(bytes == block);
    };
    read();
    const std::jthread together[] = {std::jthread(read), std::jthread(read)};
  }
  EXPECT_GE(MonotonicNow() - start, Milliseconds(3 * 64));
  EXPECT_EQ(disks.stats().seeks, 3);
  EXPECT_EQ(disks.stats().busy, Milliseconds(3 * 64));

  EXPECT_TRUE(std::filesystem::remove(name));
  EXPECT_TRUE(std::filesystem::is_empty(disks.Folder(1)));
  mounted->reset();
  EXPECT_FALSE(std::filesystem::exists(path + "/disk-0"));
}

class MeterTest : public testing::Test {
 protected:
  MeterTest() {
    tracker_.OnStart(tracker_.OnRequest({0, 0}, At(0)));
    Send({0, 0}, 100);
  }

  void Send(const ClipPosition& position, int ms) {
    tracker_.OnBytes(ReadBlocks(position.clip, position.block), At(ms));
  }

  const std::vector<BenchClip> clips_ = MakeClips(3, 2);
  ViewerStats stats_;
  LatencyMeter meter_{[this]() -> auto& {return stats_;
}, /*strict=*/true
};  // namespace
BlockTracker tracker_{clips_, 2, meter_};
};  // namespace segue::compare

TEST_F(MeterTest, TimesAJumpToItsFirstFrameAndItsWholeBlock) {
  const uint64_t jump = tracker_.OnRequest({1, 1}, At(1000));
  Send({0, 1}, 1010);  // For the earlier request.
  tracker_.OnStart(jump);
  constexpr size_t kFirstFrameBytes = 32 << 10;
  const std::string block = ReadBlocks(1, 1);
  tracker_.OnBytes(block.substr(0, kFirstFrameBytes - 1), At(1020));
  tracker_.OnBytes(block.substr(kFirstFrameBytes - 1, 1), At(1030));
  tracker_.OnBytes(block.substr(kFirstFrameBytes), At(1070));
  Send({2, 0}, 2000);  // The clip that follows.
  meter_.OnEnd(absl::OkStatus(), At(2100));
  EXPECT_EQ(stats_.picture_latency, Times{Milliseconds(30)});
  EXPECT_EQ(stats_.jump_latency, Times{Milliseconds(70)});
  EXPECT_EQ(stats_.blocks, 4);
  EXPECT_EQ(stats_.corrupt_blocks + stats_.stalls, 0);
}

TEST_F(MeterTest, CountsBlocksThatAreWrongLateOrNeverCome) {
  Send({1, 1}, 100 + 1280);
  EXPECT_EQ(stats_.corrupt_blocks, 1);
  EXPECT_EQ(stats_.stalls, 0);
  Send({2, 0}, 100 + 2 * 1280 + 1);
  EXPECT_EQ(stats_.stalls, 1);
  meter_.OnEnd(absl::OkStatus(), At(9000));
  EXPECT_EQ(stats_.stalls, 2);
}

TEST_F(MeterTest, DropsNoJumpThatIsOvertakenRefusedOrUnanswered) {
  tracker_.OnRequest({1, 0}, At(200));
  tracker_.OnStart(tracker_.OnRequest({2, 1}, At(250)));
  Send({2, 1}, 320);
  meter_.OnRefused(tracker_.OnRequest({1, 0}, At(400)),
                   absl::ResourceExhaustedError("full"), At(401));
  tracker_.OnRequest({1, 0}, At(500));
  meter_.OnEnd(absl::OkStatus(), At(600));
  EXPECT_EQ(stats_.jump_latency, (Times{Milliseconds(120), Milliseconds(70),
                                        kJumpTimeout, kJumpTimeout}));
  EXPECT_EQ(stats_.failed_jumps, 2);
}

TEST_F(MeterTest, ChargesAnUnansweredJumpItsWholeWaitAndAStall) {
  tracker_.OnRequest({1, 0}, At(200));
  meter_.OnEnd(absl::OkStatus(), At(15'200));
  EXPECT_EQ(stats_.jump_latency, Times{absl::Seconds(15)});
  EXPECT_EQ(stats_.stalls, 1);
}

TEST(BoxSplitter, GivesTheSameHoweverTheMediaIsCut) {
  for (int seed = 0; seed < 200; ++seed) {
    std::mt19937 random(seed);
    mp4::ByteWriter writer;
    std::string expected;
    for (int box = 0; box < 10; ++box) {
      const std::string text(random() % 30, static_cast<char>('a' + box));
      const bool event = random() % 2 == 0;
      event ? writer.Open("sgev") : writer.Open("sgbl").U64(random());
      writer.Bytes(text).Close();
      expected += event ? "<" + text + ">" : text;
    }
    std::string found;
    BoxSplitter splitter(
        [&](const std::string& event) { found += "<" + event + ">"; },
        [&](absl::string_view bytes) { found += std::string(bytes); });
    const std::string media = writer.Take();
    for (size_t at = 0, size = 0; at < media.size(); at += size) {
      size = random() % 40;
      ASSERT_TRUE(splitter.Take(media.substr(at, size)).ok()) << seed;
    }
    ASSERT_EQ(found, expected) << seed;
    EXPECT_FALSE(splitter.Take(writer.Open("moof").Close().Take()).ok());
  }
}

}  // namespace
}  // namespace segue::compare
