#include "coordinator/scheduling/segue_policy.h"

#include <gtest/gtest.h>

#include <map>
#include <random>

namespace segue {
namespace {

using absl::Milliseconds;

constexpr uint32_t kDisks = 4;

// Runs the policy without a drive model, so it must learn the disks' speed.
class RealDisksTest : public testing::Test {
 protected:
  void SetDisks(uint32_t count, absl::Duration read_time) {
    for (uint32_t id = 0; id < count; ++id) {
      policy_->SetDisk({DiskId(id), NodeId(id), read_time}, now_);
    }
  }

  absl::Duration Slot() const { return policy_->View(1).slot; }

  const std::unique_ptr<Policy> policy_ =
      MakeSeguePolicy({.disk_model = *LoadDiskModel("none")});
  absl::Time now_ = absl::FromUnixSeconds(1000);
};

TEST_F(RealDisksTest, GivesTheContractThatAModelOfTheSameSpeedWould) {
  SetDisks(kDisks, Milliseconds(64));
  const absl::StatusOr<StreamContract> contract =
      policy_->Admit({.id = StreamId(1),
                      .layout = std::make_shared<Layout>(),
                      .bytes_per_second = 1},
                     now_);
  ASSERT_TRUE(contract.ok());
  EXPECT_EQ(contract->opening, Milliseconds(380));
  EXPECT_EQ(contract->read_ahead, Milliseconds(1280));
}

TEST_F(RealDisksTest, KeepsItsSlotForASmallChangeOrOneSlowDisk) {
  SetDisks(kDisks, Milliseconds(64));
  SetDisks(kDisks, Milliseconds(70));
  SetDisks(1, Milliseconds(640));
  EXPECT_EQ(Slot(), Milliseconds(64));
  SetDisks(kDisks, Milliseconds(1));
  EXPECT_EQ(Slot(), Milliseconds(10));
}

TEST_F(RealDisksTest, GrantsEachReadOnceAndInTimeWhileTheSlotChanges) {
  std::mt19937 random(1);
  std::map<ReadId, absl::Time> plays;
  uint64_t wanted = 0;
  for (int step = 0; step < 2000 || !plays.empty(); ++step) {
    if (step % 100 == 0) SetDisks(kDisks, Milliseconds(1 + random() % 80));
    if (step < 2000 && step % 3 == 0) {
      const uint32_t disk = random() % kDisks;
      const ReadId id(++wanted);
      plays[id] = now_ + absl::Seconds(1);
      policy_->Add({.id = id,
                    .copies = {{DiskId(disk)}, {DiskId((disk + 1) % kDisks)}},
                    .play_time = plays[id]},
                   now_);
    }
    // No read is ever done, so all but the first wait for their cells.
    std::vector<Grant> grants;
    policy_->Advance(now_, grants);
    for (const Grant& grant : grants) ASSERT_EQ(plays.erase(grant.read), 1);
    for (const auto& [id, play_time] : plays) ASSERT_GT(play_time, now_);
    now_ += Milliseconds(10);
  }
}

// Four modelled hard drives, and viewers of 8 Mb/s.
class HardDrivesTest : public testing::Test {
 protected:
  HardDrivesTest() {
    const ReadCost cost = model_.MeanCost(kDefaultBlockBytes);
    for (uint32_t id = 0; id < kDisks; ++id) {
      policy_->SetDisk({.id = DiskId(id),
                        .node = NodeId(id),
                        .read_time = cost.block_time,
                        .seek_share = cost.seek_share},
                       now_);
    }
  }

  // Returns how many such streams each drive is given.
  int64_t Fill(StreamRequest request) {
    request.layout =
        std::make_shared<Layout>(Layout{.chunk_bytes = 4 << 20, .copies = 2});
    uint64_t streams = 0;
    do {
      request.id = StreamId(++streams);
    } while (policy_->Admit(request, now_).ok());
    for (uint64_t id = 1; id < streams; ++id) {
      policy_->Release(StreamId(id), now_);
    }
    return static_cast<int64_t>(streams - 1) / kDisks;
  }

  const DiskModel model_ = *LoadDiskModel("hdd");
  const std::unique_ptr<Policy> policy_ =
      MakeSeguePolicy({.disk_model = model_});
  const absl::Time now_ = absl::FromUnixSeconds(1000);
};

TEST_F(HardDrivesTest, ChargesAStreamForTheReadsThatItWillMake) {
  StreamRequest request{.bytes_per_second = 1e6, .mean_dwell = kDefaultDwell};
  const int64_t whole_units = Fill(request);
  EXPECT_GE(whole_units, 75);
  EXPECT_EQ(policy_->HeadroomFor(1e6).streams / kDisks, whole_units);
  request.range_bytes = 2'000'000;
  const int64_t ranges = Fill(request);
  EXPECT_LT(ranges, whole_units);
  request.long_reads = false;
  EXPECT_LT(Fill(request), ranges / 2);
}

TEST_F(HardDrivesTest, ChargesTheSustainedRateInPlaceOfThePeak) {
  EXPECT_EQ(Fill({.bytes_per_second = 2e6, .sustained_bytes_per_second = 1e6}),
            Fill({.bytes_per_second = 1e6}));
}

TEST_F(HardDrivesTest, SendsTwoJumpsToDifferentReplicasAtOnce) {
  for (uint64_t id : {1, 2}) {
    policy_->Add({.id = ReadId(id),
                  .urgency = Urgency::kUrgent,
                  .length = 2 << 20,
                  .copies = {{DiskId(0)}, {DiskId(1)}},
                  .play_time = now_,
                  .urgent_bytes = 500'000},
                 now_);
  }
  std::vector<Grant> grants;
  policy_->Advance(now_, grants);
  ASSERT_EQ(grants.size(), 2);
  EXPECT_NE(grants[0].copy.disk, grants[1].copy.disk);
}

}  // namespace
}  // namespace segue
