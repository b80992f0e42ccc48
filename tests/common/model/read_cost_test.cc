// The stripe unit, and the reads that a stream makes of it.
#include "common/model/read_cost.h"

#include <gtest/gtest.h>

#include <random>

#include "common/model/disk_model.h"

namespace segue {
namespace {

int64_t StripeKib(const char* model, double megabits) {
  return ChooseStripeBytes(LoadDiskModel(model)->MeanCost(kDefaultBlockBytes),
                           megabits * 1e6 / 8) /
         1024;
}

TEST(StripeUnit, FollowsTheDriveAndTheRate) {
  EXPECT_EQ(StripeKib("hdd", 50), 4096);
  EXPECT_EQ(StripeKib("hdd", 8), 4096);
  EXPECT_EQ(StripeKib("hdd", 1.5), 1024);
  EXPECT_EQ(StripeKib("hdd", 0.1), 256);
  for (const char* old_drive : {"reddy", "barracuda", "deskstar"}) {
    EXPECT_EQ(StripeKib(old_drive, 8), 256) << old_drive;
  }
}

TEST(StripeUnit, IsOneBlockWhileTheDriveIsUnknown) {
  EXPECT_EQ(ChooseStripeBytes({absl::InfiniteDuration()}, 1e6),
            kDefaultBlockBytes);
  EXPECT_EQ(ChooseStripeBytes({absl::Milliseconds(14)}, 1e6),
            kDefaultBlockBytes);
}

TEST(Layout, EveryReadLiesInOneChunkAndTheFirstIsNoLonger) {
  std::mt19937_64 random(1);
  int shortened = 0;
  for (int trial = 0; trial < 2000; ++trial) {
    const int64_t blocks = 1 + static_cast<int64_t>(random() % 16);
    const Layout layout{
        .bytes = 1 + static_cast<int64_t>(random() % (64 << 20)),
        .chunk_bytes = blocks * kDefaultBlockBytes,
        .overlap_bytes = blocks > 1 && trial % 4 == 0 ? kDefaultBlockBytes : 0,
        .disks = {DiskId(0)}};
    const auto offset = static_cast<int64_t>(random() % layout.bytes);
    const int64_t whole = layout.ReadEnd(offset);
    const int64_t first =
        layout.FirstReadEnd(offset, static_cast<double>(random() % 1'000'000));
    ASSERT_FALSE(layout.Locate(offset, whole - offset).empty());
    ASSERT_GT(first, offset);
    ASSERT_LE(first, whole);
    shortened += first < whole ? 1 : 0;
  }
  EXPECT_GT(shortened, 100);
}

}  // namespace
}  // namespace segue
