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

}  // namespace
}  // namespace segue
