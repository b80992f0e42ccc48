// Clips whose keyframes lie at any offset, and how jumps to them are measured.
#include <gtest/gtest.h>

#include <random>
#include <set>

#include "common/runtime/crc32c.h"
#include "tools/bench/latency_meter.h"

namespace segue {
namespace {

using absl::Milliseconds;
using Times = std::vector<absl::Duration>;

constexpr uint64_t kSeed = 77;
constexpr int64_t kBlock = 4096;
constexpr int64_t kClipBytes = 64 * kBlock;

absl::Time At(int ms) { return absl::FromUnixMillis(ms); }

std::string Bytes(int64_t from, int64_t to) {
  std::string all(to, '\0');
  FillSynthetic(kSeed, 0, absl::MakeSpan(all));
  return all.substr(from);
}

TEST(Mp4LikeIndex, KeepsItsRateAndPutsKeyframesAtAnyOffset) {
  for (uint64_t seed = 0; seed < 50; ++seed) {
    std::mt19937_64 random(seed);
    const auto rate = static_cast<double>(20'000 + random() % 3'000'000);
    const auto bytes = static_cast<int64_t>(rate * 61.7);
    const ClipIndex index =
        ClipIndex::FromProto(Mp4LikeIndex(rate, bytes, seed)).value();
    EXPECT_EQ(index.video_bytes(), bytes);
    EXPECT_NEAR(absl::ToDoubleSeconds(index.duration()),
                static_cast<double>(bytes) / rate, 1e-5);
    EXPECT_LT(index.PeakBytesPerSecond(absl::Seconds(1)), rate * 1.001);
    std::set<int64_t> within_block;
    for (int last = 0, i = 1; i < index.fragment_count(); ++i) {
      if (!index.IsKeyframe(i)) continue;
      const auto group =
          static_cast<double>(index.Offset(i) - index.Offset(last));
      EXPECT_NEAR(group / rate, 2, 0.31);
      EXPECT_NEAR(static_cast<double>(index.At(last).keyframe_bytes),
                  0.12 * group, 1);
      within_block.insert(index.Offset(i) % kDefaultBlockBytes);
      last = i;
    }
    EXPECT_GT(within_block.size(), 20);
  }
}

TEST(MatchesSynthetic, NoticesOneChangedByteAtAnyOffset) {
  std::mt19937 random(1);
  for (int round = 0; round < 200; ++round) {
    const auto from = static_cast<int64_t>(random() % 100);
    std::string bytes =
        Bytes(from, from + 1 + static_cast<int64_t>(random() % 10000));
    EXPECT_TRUE(MatchesSynthetic(kSeed, from, absl::Cord(bytes)));
    bytes[random() % bytes.size()] ^= 1;
    EXPECT_FALSE(MatchesSynthetic(kSeed, from, absl::Cord(bytes)));
  }
}

TEST(BenchClips, AreSizedAndCountedInStripeUnits) {
  constexpr int64_t kUnit = 4 << 20;
  v1::GetStatusResponse status;
  status.set_block_bytes(kDefaultBlockBytes);
  status.add_disks()->set_state("up");
  v1::DiskReport& disk = *status.mutable_disks(0)->mutable_report();
  disk.set_read_time_us(10'000);
  disk.set_seek_share(0.9);
  // A block takes 10 ms, and 16 blocks take 9 + 16 ms.
  EXPECT_NEAR(ViewersCarried(status, 1 << 20, kDefaultBlockBytes), 25, 1e-3);
  EXPECT_NEAR(ViewersCarried(status, 1 << 20, kUnit), 160, 1e-3);

  disk.set_free_bytes(1 << 30);
  EXPECT_EQ(DefaultBlocksPerDisk(status, kDefaultBlockBytes), 32);
  EXPECT_EQ(DefaultBlocksPerDisk(status, kUnit), 32 * 16);
  disk.set_free_bytes(40 * kUnit);
  EXPECT_EQ(DefaultBlocksPerDisk(status, kUnit), 10 * 16);
  status.set_disk_model("none");
  EXPECT_EQ(DefaultBlocksPerDisk(status, 1 << 20), 32);
}

// A viewer that opened at 0 ms, played from 50 ms, and jumps at 100 ms to the
// clip's second keyframe.
class KeyframeJump : public testing::Test {
 protected:
  void Jump(double bytes_per_second, bool synthetic) {
    v1::ClipIndex proto = Mp4LikeIndex(bytes_per_second, kClipBytes, 1);
    for (int64_t at = 0; at < kClipBytes; at += kBlock) {
      proto.add_block_crc32c(Crc32c(Bytes(at, at + kBlock)));
    }
    clip_ = BenchClip{"clip", kBlock, ClipIndex::FromProto(proto).value()};
    if (synthetic) clip_->synthetic_seed = kSeed;
    meter_.OnRequest(1, At(0));
    meter_.OnStart(1, *clip_, {}, false);
    Send(0, kBlock, 50);
    const ClipIndex& index = clip_->index;
    const int fragment = index.KeyframeAtOrBefore(absl::Seconds(3));
    start_ = index.Offset(fragment);
    picture_end_ = start_ + index.At(fragment).keyframe_bytes;
    ASSERT_NE(start_ % kBlock, 0);
    meter_.OnRequest(2, At(100));
    meter_.OnStart(2, *clip_, index.Time(fragment), false);
  }
  void Send(int64_t from, int64_t to, int ms) {
    meter_.OnData(from, absl::Cord(Bytes(from, to)), At(ms));
  }
  int64_t SecondBoundary() const { return (start_ / kBlock + 2) * kBlock; }
  ViewerStats& stats() { return stats_; }

  std::optional<BenchClip> clip_;
  int64_t start_ = 0;
  int64_t picture_end_ = 0;
  ViewerStats stats_;
  LatencyMeter meter_{std::bind_front(&KeyframeJump::stats, this), false};
};

TEST_F(KeyframeJump, IsTimedToItsKeyframeAndToABlocksLength) {
  Jump(3000, /*synthetic=*/true);
  Send(start_, picture_end_ - 1, 110);
  Send(picture_end_ - 1, picture_end_, 120);
  Send(picture_end_, start_ + kBlock - 1, 130);
  Send(start_ + kBlock - 1, start_ + kBlock, 140);
  Send(start_ + kBlock, SecondBoundary(), 150);
  EXPECT_EQ(stats_.picture_latency, Times{Milliseconds(20)});
  EXPECT_EQ(stats_.jump_latency, Times{Milliseconds(40)});
  EXPECT_EQ(stats_.blocks, 3);
  EXPECT_EQ(stats_.corrupt_blocks, 0);
  EXPECT_EQ(stats_.TimeUntilAllPlayed(), Milliseconds(50));
}

TEST_F(KeyframeJump, WaitsForAKeyframeThatIsLongerThanABlock) {
  Jump(30000, /*synthetic=*/true);
  Send(start_, start_ + kBlock, 110);
  EXPECT_FALSE(meter_.settled());
  Send(start_ + kBlock, picture_end_, 125);
  EXPECT_TRUE(meter_.settled());
  EXPECT_EQ(stats_.jump_latency, Times{Milliseconds(10)});
  EXPECT_EQ(stats_.picture_latency, Times{Milliseconds(25)});
}

TEST_F(KeyframeJump, CountsAKeyframeThatNeverComesAsAFailure) {
  Jump(30000, /*synthetic=*/true);
  Send(start_, start_ + kBlock, 110);
  meter_.OnEnd(absl::OkStatus(), At(200));
  EXPECT_EQ(stats_.picture_latency, Times{kJumpTimeout});
}

TEST_F(KeyframeJump, FindsAWrongByteInThePartialBlock) {
  Jump(3000, /*synthetic=*/true);
  std::string bytes = Bytes(start_, SecondBoundary());
  bytes[0] ^= 1;
  meter_.OnData(start_, absl::Cord(bytes), At(110));
  EXPECT_EQ(stats_.corrupt_blocks, 1);
}

TEST_F(KeyframeJump, LeavesThePartialBlockOfAStoredClipUncounted) {
  Jump(3000, /*synthetic=*/false);
  Send(start_, SecondBoundary(), 110);
  EXPECT_EQ(stats_.blocks, 2);
  EXPECT_EQ(stats_.corrupt_blocks, 0);
}

TEST_F(KeyframeJump, IsTimedToItsStillAndItsFirstFragmentInMp4) {
  Jump(3000, /*synthetic=*/false);
  meter_.OnMp4(LatencyMeter::Mp4Part::kInitSegment, 700, At(101));
  meter_.OnMp4(LatencyMeter::Mp4Part::kStill, 700, At(115));
  meter_.OnMp4(LatencyMeter::Mp4Part::kFragment, 700, At(160));
  EXPECT_EQ(stats_.picture_latency, Times{Milliseconds(15)});
  EXPECT_EQ(stats_.jump_latency, Times{Milliseconds(60)});
}

}  // namespace
}  // namespace segue
